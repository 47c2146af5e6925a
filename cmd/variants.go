package cmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/render"
)

// variantsOf returns the variants of all formats, each once, and who has each.
func variantsOf(formats []format.Format) (variants []format.Variant, owners map[format.Variant][]string) {
	owners = map[format.Variant][]string{}
	for _, f := range formats {
		for _, v := range f.Variants() {
			if owners[v] == nil {
				variants = append(variants, v)
			}
			owners[v] = append(owners[v], f.Name())
		}
	}
	return variants, owners
}

func variantNames(formats []format.Format) (names []string) {
	variants, _ := variantsOf(formats)
	for _, v := range variants {
		if !slices.Contains(names, v.Name) {
			names = append(names, v.Name)
		}
	}
	return names
}

// variantHelp says what each variant is.
func variantHelp(formats []format.Format) string {
	const column = "  %-14s"
	page := render.Page{Width: 80}
	variants, owners := variantsOf(formats)
	for _, v := range variants {
		page.Paragraph(fmt.Sprintf(column, v.Name), fmt.Sprintf(column, ""), strings.Join(owners[v], ", ")+": "+v.About)
	}
	return string(page.B)
}
