package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/waltool/waltool/internal/fixture"
)

const module = "github.com/waltool/waltool"

// sources parses the module's files, tests aside, by their directory.
func sources(t *testing.T) (*token.FileSet, map[string][]*ast.File) {
	t.Helper()
	positions, byDir := token.NewFileSet(), map[string][]*ast.File{}
	fixture.Check(t, fs.WalkDir(os.DirFS("."), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == "internal/enginetest" || name == ".git"):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(positions, name, nil, 0)
		byDir[path.Dir(name)] = append(byDir[path.Dir(name)], file)
		return err
	}))
	if len(byDir["scan"]) == 0 {
		t.Fatal("the sources are not found")
	}
	return positions, byDir
}

func isTestHelper(dir string) bool {
	return dir == "internal/fixture" || dir == "format/internal/logtest"
}

// besideFormats are the internal packages that formats share with the rest.
var besideFormats = []string{
	"internal/ability", "internal/bulk", "internal/compress", "internal/dbdir", "internal/paths", "internal/wire", "internal/words",
}

// brokenRule says which rule of the design an import breaks, if any.
func brokenRule(from, imported string) string {
	to, ours := strings.CutPrefix(imported, module+"/")
	inFormat := func(dir string) bool { return dir == "format" || strings.HasPrefix(dir, "format/") }
	layer := func(dir string) int {
		return slices.Index([]string{"scan", "repair", "cmd", "."}, strings.Replace(dir, "write", "repair", 1))
	}
	presentation := slices.ContainsFunc([]string{"spf13/", "olekukonko/", "fatih/", "vbauerster/"}, func(name string) bool { return strings.Contains(to, name) })
	switch {
	case isTestHelper(from):
	case presentation && from != "cmd" && from != "internal/render":
		return "only cmd and render know the terminal's libraries"
	case to == "unsafe" || to == "C":
		return "the code is plain Go"
	case !ours:
	case isTestHelper(to):
		return "only tests use the test helpers"
	case (inFormat(from) || slices.Contains(besideFormats, from)) && !inFormat(to) && !slices.Contains(besideFormats, to):
		return "a format knows nothing above it"
	case !inFormat(from) && inFormat(to) && to != "format" && (from != "cmd" || to != "format/all"):
		return "nothing outside format knows a concrete format; it is handed the list"
	case to == "cmd" && from != "." || layer(from) >= 0 && layer(to) >= layer(from):
		return "imports run from main to cmd to repair to scan to format"
	case to == "internal/render" && layer(from) >= 0 && from != "cmd":
		return "a library prints nothing"
	}
	return ""
}

func TestImportsRunOneWay(t *testing.T) {
	_, byDir := sources(t)
	for dir, files := range byDir {
		for _, file := range files {
			for _, spec := range file.Imports {
				imported, _ := strconv.Unquote(spec.Path.Value)
				if rule := brokenRule(dir, imported); rule != "" {
					t.Errorf("%s imports %s, but %s", dir, imported, rule)
				}
			}
		}
	}
	for _, c := range [][2]string{{"scan", "format/kevo"}, {"scan", "repair"}, {"format/kevo", "scan"}, {"repair", "internal/render"}} {
		if brokenRule(c[0], module+"/"+c[1]) == "" {
			t.Errorf("%s could import %s", c[0], c[1])
		}
	}
}

func TestOnlyPublishChangesTheDisk(t *testing.T) {
	changing := []string{"Create", "OpenFile", "WriteFile", "Mkdir", "MkdirAll", "Rename", "Remove", "RemoveAll", "Truncate", "Link", "Chmod", "Chown"}
	positions, byDir := sources(t)
	for dir, files := range byDir {
		if dir == "internal/publish" || dir == "internal/release" || isTestHelper(dir) {
			continue
		}
		for _, file := range files {
			for node := range ast.Preorder(file) {
				if s, ok := node.(*ast.SelectorExpr); ok && slices.Contains(changing, s.Sel.Name) {
					if pkg, ok := s.X.(*ast.Ident); ok && pkg.Name == "os" {
						t.Errorf("%s: os.%s", positions.Position(s.Pos()), s.Sel.Name)
					}
				}
			}
		}
	}
}
