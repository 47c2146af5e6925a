package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/corrupt"
	"github.com/waltool/waltool/internal/publish"
	"github.com/waltool/waltool/internal/source"
	"github.com/waltool/waltool/internal/words"
)

type corruptOptions struct {
	common
	spec  corrupt.Spec
	out   string
	force bool
}

var corruptKinds = []corrupt.Kind{corrupt.FlipBit, corrupt.Zero, corrupt.Garbage, corrupt.Remove, corrupt.Insert, corrupt.Truncate, corrupt.DropFragment}

func newCorrupt(c *console) *cobra.Command {
	o := &corruptOptions{common: newCommon(c)}
	command := &cobra.Command{
		Use:        "corrupt FILE -o OUT",
		SuggestFor: []string{"damage", "break"},
		Short:      "Write a copy with chosen damage, for fixtures",
		Long: `Write a copy of a log with one kind of damage in one place, and say what was done.

Exit codes:
  0  the copy was written
  2  the job could not be done`,
		Example: `  waltool corrupt 000003.log -o bad.log --record 3 --flip-bit
  waltool corrupt 000003.log -o hole.log --at 0x4000 --zero 4KiB
  waltool corrupt 000003.log -o torn.log --seed 7 --truncate`,
		Args: onePath,
		RunE: o.run,
	}
	flags, s := command.Flags(), &o.spec
	flags.StringVarP(&o.out, "output", "o", "", "write the copy to `OUT`")
	flags.Var(size(&s.At, "OFFSET", 0), "at", "where: at this offset")
	flags.Var(number(&s.Record, 1), "record", "where: in the middle of the N-th record, from 1")
	flags.Var(number(&s.Seed, 0), "seed", "where: in a record that this seed picks; it also picks the bit and the garbage")
	flags.Bool("flip-bit", false, "what: flip one bit")
	flags.Var(size(&s.Size, "N", 1), "zero", "what: overwrite N bytes with zeros")
	flags.Var(size(&s.Size, "N", 1), "garbage", "what: overwrite N bytes with others")
	flags.Var(size(&s.Size, "N", 1), "remove", "what: take N bytes out")
	flags.Var(size(&s.Size, "N", 1), "insert", "what: put N random bytes in")
	flags.Bool("truncate", false, "what: cut the file off there")
	flags.Bool("drop-fragment", false, "what: take the fragment there out")
	flags.BoolVar(&o.force, "force", false, "let OUT replace a file")
	o.addFormatFlags(flags)
	o.addOutputFlags(flags)
	return command
}

func (o *corruptOptions) validate(command *cobra.Command) error {
	var names []string
	given := command.Flags().Changed
	for _, kind := range corruptKinds {
		if names = append(names, kind.String()); given(kind.String()) {
			o.spec.Kind = kind
		}
	}
	o.spec.HasAt = given("at")
	switch {
	case o.out == "":
		return errors.New("name the copy with -o OUT; the input is never changed")
	case !slices.ContainsFunc(names, given):
		return errors.New("say what to do: --flip-bit, --zero N, --garbage N, --remove N, --insert N, --truncate or --drop-fragment")
	case !given("at") && !given("record") && !given("seed"):
		return errors.New("say where: --at OFFSET, --record N or --seed N")
	}
	return cmp.Or(exclusive(command, names...), exclusive(command, "at", "record"))
}

func (o *corruptOptions) run(command *cobra.Command, args []string) error {
	ctx, path := command.Context(), args[0]
	if err := o.validate(command); err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("corrupt needs a regular file")
		if db, notDB := o.resolver.Open(ctx, path); notDB == nil && len(db.Live) > 0 {
			err = fmt.Errorf("%w; name one of its logs, such as %s", err, words.Command(words.Operand(db.Live[len(db.Live)-1].Path)))
		}
	}
	if err != nil {
		return source.Blame(path, err)
	}
	if err := publish.CheckOutput(o.out, path, o.force); err != nil {
		return err
	}
	codec, err := o.codec(ctx, path)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return source.Blame(path, err)
	}
	defer file.Close()
	damaged, change, err := corrupt.Apply(ctx, io.NewSectionReader(file, 0, info.Size()), codec, o.spec)
	if err != nil {
		return source.Blame(path, err)
	}
	if err := publish.Real().Write(ctx, o.out, damaged, info, o.force); err != nil {
		return err
	}
	o.finished = true
	page := o.page()
	if page.Print(fmt.Sprintf("Wrote %s: %s.", words.Safe(o.out), change)); page.JSON {
		page.Line("corrupted").Text("file", o.out).Text("action", change.Kind.String()).
			Int("offset", change.Offset).Int("length", change.Length).Text("message", change.String()).End()
	}
	return page.Flush()
}

// codec detects the log's format, if the place depends on it.
func (o *corruptOptions) codec(ctx context.Context, path string) (format.Codec, error) {
	if !o.spec.NeedsFormat() {
		return nil, nil
	}
	target, err := o.resolver.Resolve(ctx, path)
	if err != nil {
		return nil, err
	}
	file, err := target.Logs[0].Open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if file.Gzipped {
		return nil, fmt.Errorf("%s is packed with gzip; unpack it first", path)
	}
	return file.Codec, nil
}
