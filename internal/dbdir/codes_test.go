package dbdir_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/waltool/waltool/internal/fixture"
)

func TestTheManualListsEveryFindingCode(t *testing.T) {
	page, err := os.ReadFile("../../docs/findings.md")
	fixture.Check(t, err)
	used := codesInSource(t)
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\|").FindAllStringSubmatch(string(page), -1) {
		if !used[row[1]] {
			t.Errorf("no finding has the code %s any more, or it is listed twice; scripts rely on it", row[1])
		}
		delete(used, row[1])
	}
	for code := range used {
		t.Errorf("docs/findings.md lacks the code %s", code)
	}
}

// codesInSource collects what is given to a field, variable or parameter called code.
func codesInSource(t *testing.T) map[string]bool {
	positions := token.NewFileSet()
	var nodes []ast.Node
	for _, root := range []string{"../../format", "../source", "../verify"} {
		fixture.Check(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(positions, path, nil, 0)
			if err == nil {
				nodes = slices.AppendSeq(nodes, ast.Preorder(file))
			}
			return err
		}))
	}
	codes, parameters := map[string]bool{}, codeParameters(nodes)
	for _, node := range nodes {
		for _, value := range codeValues(node, parameters) {
			if literal, ok := value.(*ast.BasicLit); ok {
				code, _ := strconv.Unquote(literal.Value)
				codes[code] = true
			} else if !isCode(value) {
				t.Errorf("%s: write the code out, so that it can be searched for", positions.Position(value.Pos()))
			}
		}
	}
	return codes
}

// codeParameters maps the functions that take a code to its position.
func codeParameters(nodes []ast.Node) map[string]int {
	positions := map[string]int{}
	for _, node := range nodes {
		if f, ok := node.(*ast.FuncDecl); ok {
			i := 0
			for _, field := range f.Type.Params.List {
				for _, name := range field.Names {
					if isCode(name) && lastName(field.Type) == "string" {
						positions[f.Name.Name] = i
					}
					i++
				}
			}
		}
	}
	return positions
}

func codeValues(node ast.Node, parameters map[string]int) (values []ast.Expr) {
	switch n := node.(type) {
	case *ast.KeyValueExpr:
		if isCode(n.Key) {
			values = append(values, n.Value)
		}
	case *ast.AssignStmt:
		if i := slices.IndexFunc(n.Lhs, isCode); i >= 0 && i < len(n.Rhs) && isSpelt(n.Rhs[i]) {
			values = append(values, n.Rhs[i])
		}
	case *ast.CallExpr:
		if i, ok := parameters[lastName(n.Fun)]; ok && i < len(n.Args) {
			values = append(values, n.Args[i])
		}
	}
	return values
}

// isSpelt rules out the operation code that a codec reads from a record's bytes.
func isSpelt(e ast.Expr) bool {
	switch e.(type) {
	case *ast.BasicLit, *ast.BinaryExpr:
		return true
	}
	return false
}

func isCode(e ast.Expr) bool { return strings.EqualFold(lastName(e), "code") }

func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}
