package cmd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/diagnose"
	"github.com/waltool/waltool/internal/render"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/verify"
	"github.com/waltool/waltool/internal/words"
	"github.com/waltool/waltool/repair"
	"github.com/waltool/waltool/scan"
)

type repairOptions struct {
	common
	repair repair.Options
	found  diagnose.Status // the state of the input
}

func newRepair(c *console) *cobra.Command {
	o := &repairOptions{common: newCommon(c)}
	command := &cobra.Command{
		Use:        "repair PATH (-o OUT | --in-place | --dry-run)",
		SuggestFor: []string{"fix", "recover", "salvage"},
		Short:      "Write a repaired copy of a log or a whole database",
		Long: `Rewrite a damaged log, or a whole database, from the records that can be kept.

A repair loses data, and says which. Only --on-damage stop leaves no hole in the
history; --dry-run shows what each choice keeps. The result is verified before
it gets its name, so a crash leaves the original or the finished repair.

Exit codes:
  0  the output was written and verifies, or there was nothing to repair
  1  with --dry-run: damage was found
  2  the job could not be done, or was refused`,
		Example: `  waltool repair db --dry-run
  waltool repair db -o db.repaired --on-damage salvage --correct
  waltool repair db --in-place --on-damage stop --lost-and-found lost`,
		Args: onePath,
		RunE: o.run,
	}
	flags := command.Flags()
	flags.StringVarP(&o.repair.Out, "output", "o", "", "write to `OUT`: a new file for a file, a new directory for a directory")
	flags.BoolVar(&o.repair.InPlace, "in-place", false, "replace the damaged files, after a backup")
	flags.BoolVarP(&o.repair.DryRun, "dry-run", "n", false, "write nothing; show the damage and what each choice would keep")
	o.addDamageFlags(flags)
	flags.StringVar(&o.repair.Backup, "backup", "", "keep the replaced files in `DIR` (default: a new directory that the engine ignores)")
	flags.StringVar(&o.repair.LostAndFound, "lost-and-found", "", "save the dropped bytes in `DIR`, named by their offsets")
	flags.BoolVar(&o.repair.Force, "force", false, "let OUT replace a file")
	flags.BoolVar(&o.repair.Upgrade, "upgrade", false, "turn outdated records (Kevo's old batches) into today's form")
	o.addJobsFlag(flags)
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
	o.addHexFlag(flags)
	return command
}

func (o *repairOptions) run(command *cobra.Command, args []string) error {
	ctx, page, r := command.Context(), o.page(), &o.repair
	if args[0] == source.Stdin {
		return errors.New("repair needs a file or a directory; save standard input to a file first")
	}
	target, err := o.resolver.Resolve(ctx, args[0])
	if err = cmp.Or(exclusive(command, "output", "in-place"), err); err != nil {
		return err
	}
	if r.Backup != "" && r.Out != "" {
		return errors.New("--backup is for --in-place; with -o the input stays as it is")
	}
	r.Formats, r.Format, r.Payload = o.resolver.Formats, o.resolver.Format, o.resolver.Payload
	r.OnDamage, r.Correct, r.MaxRecord, r.Jobs = o.scan.OnDamage, o.scan.Correct, o.scan.MaxRecord, o.scan.Jobs
	r.OnlyTails = r.InPlace && !command.Flags().Changed("on-damage")
	switch {
	case r.DryRun:
		return o.dryRun(command, target, page)
	case r.Out == "" && !r.InPlace:
		return o.offer(command, target, "say where the repair goes", []string{"--dry-run"}, []string{"-o", words.Operand(verify.OutName(target))}, []string{"--in-place"})
	}

	lister := &verify.LossLister{Page: page, Suggests: !r.InPlace, Flags: o.repeatedFlags(command.Flags())}
	r.OnLoss = func(path string, file *scan.File, s *scan.Span) {
		if o.found = max(o.found, diagnose.TornTail); s.Damage.Fault != format.Short {
			o.found = diagnose.Damaged
		}
		lister.List(ctx, path, file, s)
		_ = page.Spill()
	}
	const passes = 2 // to examine, and to rewrite
	o.watch(target.Logs, passes)
	r.Progress = o.scan.Progress
	report, err := repair.Run(ctx, args[0], *r)
	if errors.Is(err, repair.ErrChoose) {
		inPlace := func(policy scan.Policy) []string { return []string{"--in-place", "--on-damage", policy.String()} }
		return o.offer(command, target, "intact records lie behind the damage, so choose what to keep", []string{"--dry-run"}, inPlace(scan.Stop), inPlace(scan.Salvage))
	}
	if err != nil {
		return err
	}
	if o.finished = true; lister.Deletes > 0 {
		report.Warnings = append(report.Warnings, diagnose.DeletesWarning(lister.Deletes))
	}
	o.report(page, target, report)
	return page.Flush()
}

// offer refuses, and prints the commands to choose from.
func (o *repairOptions) offer(command *cobra.Command, t *source.Target, why string, choices ...[]string) error {
	o.fail(fmt.Errorf("%s; run one of:", why))
	start := slices.Concat([]string{"waltool", "repair", words.Operand(t.Path)}, o.repeatedFlags(command.Flags()))
	if command.Flags().Changed("on-damage") {
		start = append(start, "--on-damage", o.scan.OnDamage.String())
	}
	if o.repair.Correct {
		start = append(start, "--correct")
	}
	if o.repair.Upgrade {
		start = append(start, "--upgrade")
	}
	if o.repair.LostAndFound != "" {
		start = append(start, "--lost-and-found", o.repair.LostAndFound)
	}
	for _, flags := range choices {
		if o.repair.Backup != "" && flags[0] != "-o" {
			flags = append(flags, "--backup", o.repair.Backup)
		}
		o.say(" ", words.Command(slices.Concat(start, flags)...))
	}
	return nil
}

// dryRun is verify, and then a repair without the writing, to learn of any refusal.
func (o *repairOptions) dryRun(command *cobra.Command, target *source.Target, page *render.Page) error {
	ctx, v := command.Context(), o.verifier(command, page)
	o.verify(ctx, v, []*source.Target{target})
	o.worsen(v.Summary.Verdict)
	var report *repair.Report
	switch r := o.repair; {
	case v.Summary.Status == diagnose.Unreadable:
	case v.Summary.Status == diagnose.Clean && r.Out+r.Backup+r.LostAndFound == "" && !r.InPlace && !r.Upgrade:
		// There is nothing to change or to refuse, so a second reading would tell nothing.
		page.Gap()
		page.Paragraph("", "", "Nothing was written. "+target.Path+" is sound, and needs no repair.")
		report = &repair.Report{Records: v.Summary.Records}
	default:
		page.Gap()
		report = o.rehearse(command, target, page)
	}
	if page.JSON && report == nil {
		page.SummaryLine(v.Summary.Status, v.Summary.Records, v.Summary.LostBytes).End()
	} else if page.JSON {
		page.SummaryLine(v.Summary.Status, report.Records, report.LostBytes).Int("lost_intact", report.LostIntact).End()
	}
	return page.Flush()
}

// rehearse says what the repair would do, and returns nil if it would be refused.
func (o *repairOptions) rehearse(command *cobra.Command, target *source.Target, page *render.Page) *repair.Report {
	report, err := repair.Run(command.Context(), target.Path, o.repair)
	if err != nil {
		page.Warning("the repair would be refused: " + explain(err))
		return nil
	}
	how := "With the default, --on-damage"
	if command.Flags().Changed("on-damage") {
		how = "With --on-damage"
	}
	page.Paragraph("", "", fmt.Sprintf("Nothing was written. %s %s, the repair would change %s, keep %s and lose %s.", how, o.scan.OnDamage,
		words.Count(len(report.Changes), "file"), words.Count(report.Records, "record"), words.Count(report.LostBytes, "byte")))
	return report
}
