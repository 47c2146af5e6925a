package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/format/all"
	"github.com/waltool/waltool/internal/fixture"
)

const listingPath = "docs/interface.txt"

// TestTheInterfaceOnlyGrows holds the exported API, the flags and the names in JSON
// against their listing. -update adds to it, and never takes away.
func TestTheInterfaceOnlyGrows(t *testing.T) {
	listed, err := os.ReadFile(listingPath)
	fixture.Check(t, err)
	promised := slices.DeleteFunc(strings.Split(string(listed), "\n"), func(line string) bool { return line == "" })
	offered := slices.Concat(exportedAPI(t), commandLine(t), jsonNames(t))
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("programs may rely on this, and it is gone: %s", line)
		}
	}
	union := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
	if *update {
		fixture.Check(t, os.WriteFile(listingPath, []byte(strings.Join(union, "\n")+"\n"), 0o644))
	} else if len(union) > len(promised) {
		t.Errorf("%s lacks %d new names; go test -run Interface . -update", listingPath, len(union)-len(promised))
	}
}

func exportedAPI(t *testing.T) (lines []string) {
	_, byDir := sources(t)
	for dir, files := range byDir {
		if dir == "." || strings.Contains(dir, "internal") {
			continue
		}
		for _, file := range files {
			for _, decl := range file.Decls {
				for _, line := range declared(decl) {
					lines = append(lines, "go "+dir+": "+line)
				}
			}
		}
	}
	return lines
}

func declared(decl ast.Decl) (lines []string) {
	if f, ok := decl.(*ast.FuncDecl); ok {
		name := f.Name.Name
		if f.Recv != nil {
			name = strings.TrimPrefix(types.ExprString(f.Recv.List[0].Type), "*") + "." + name
		}
		if f.Name.IsExported() && token.IsExported(name) {
			lines = append(lines, "func "+name+signature(f.Type))
		}
		return lines
	}
	group := decl.(*ast.GenDecl)
	for i, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.ValueSpec:
			for _, name := range spec.Names {
				if name.IsExported() && len(spec.Values) == 0 && group.Tok == token.CONST {
					lines = append(lines, fmt.Sprintf("const %s, number %d of its group", name, i))
				} else if name.IsExported() {
					lines = append(lines, group.Tok.String()+" "+name.Name)
				}
			}
		case *ast.TypeSpec:
			if spec.Name.IsExported() {
				lines = append(lines, members(spec)...)
			}
		}
	}
	return lines
}

func members(spec *ast.TypeSpec) []string {
	fields, lines := &ast.FieldList{}, []string{"type " + spec.Name.Name}
	switch t := spec.Type.(type) {
	case *ast.StructType:
		fields = t.Fields
	case *ast.InterfaceType:
		// One more method would break every implementation.
		fields, lines[0] = t.Methods, fmt.Sprintf("%s, an interface of %d", lines[0], len(t.Methods.List))
	default:
		lines[0] += " " + typeOf(t)
	}
	for _, field := range fields.List {
		for _, name := range field.Names {
			if name.IsExported() {
				lines = append(lines, fmt.Sprintf("member %s.%s %s", spec.Name, name, typeOf(field.Type)))
			}
		}
	}
	return lines
}

func typeOf(e ast.Expr) string {
	if f, ok := e.(*ast.FuncType); ok {
		return "func" + signature(f)
	}
	return types.ExprString(e)
}

// signature leaves out the names of parameters, which are free to change.
func signature(f *ast.FuncType) string {
	list := func(fields *ast.FieldList) string {
		var all []string
		for i := 0; fields != nil && i < len(fields.List); i++ {
			all = append(all, slices.Repeat([]string{typeOf(fields.List[i].Type)}, max(len(fields.List[i].Names), 1))...)
		}
		return "(" + strings.Join(all, ", ") + ")"
	}
	return list(f.Params) + " " + list(f.Results)
}

// commandLine asks the completion for each command, flag and value.
func commandLine(t *testing.T) (lines []string) {
	complete := func(args ...string) []string {
		out, _ := waltool(t, "", append([]string{"__complete"}, args...)...)
		return regexp.MustCompile(`(?m)^[^:\s]\S*`).FindAllString(out, -1)
	}
	for _, command := range complete("") {
		for _, flag := range complete(command, "-") {
			lines = append(lines, "flag "+command+" "+flag)
			if strings.HasPrefix(flag, "--") && command != "help" && command != "completion" {
				for _, value := range complete(command, flag+"=") {
					lines = append(lines, "value "+flag+" "+value)
				}
			}
		}
	}
	return lines
}

// jsonNames finds the line types and the fields in the calls that write them.
func jsonNames(t *testing.T) (lines []string) {
	writers := []string{"Text", "Int", "Uint", "Float", "Bool", "Bytes", "Array", "word", "millis"}
	_, byDir := sources(t)
	for dir, files := range byDir {
		for _, file := range files {
			for node := range ast.Preorder(file) {
				call, ok := node.(*ast.CallExpr)
				if !ok || len(call.Args) == 0 || isTestHelper(dir) {
					continue
				}
				callee := types.ExprString(call.Fun)
				name, err := strconv.Unquote(types.ExprString(call.Args[0]))
				switch method := callee[strings.LastIndex(callee, ".")+1:]; {
				case err != nil || strings.HasPrefix(callee, "flags."):
				case method == "Line" || method == "place":
					lines = append(lines, "json type "+name)
				case slices.Contains(writers, method):
					lines = append(lines, "json field "+name)
				}
			}
		}
	}
	for _, kind := range format.OpKinds() {
		key, value := kind.Fields()
		lines = append(lines, strings.Join(strings.Fields(fmt.Sprintln("json op", kind, key, value)), " "))
	}
	for fault := format.Short; fault <= format.Unreadable; fault++ {
		lines = append(lines, "json damage "+fault.String())
	}
	for _, f := range all.Formats() {
		lines = append(lines, "json format "+f.Name())
	}
	return lines
}
