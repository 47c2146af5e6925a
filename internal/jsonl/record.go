package jsonl

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/waltool/waltool/format"
	"github.com/waltool/waltool/internal/words"
)

// An object is a JSON object whose fields are decoded when asked for. The first
// error is kept in err.
type object struct {
	fields map[string]json.RawMessage
	err    error
}

// Parse reads a line into e if it is a record or a meta record, and returns its
// type: "record" if it has none.
func Parse(line []byte, e *format.Entry) (lineType string, err error) {
	if !utf8.Valid(line) {
		return "", errors.New("this is not UTF-8; save the file as UTF-8, or give the bytes as hex in key_hex and value_hex")
	}
	var o object
	if err := json.Unmarshal(line, &o.fields); err != nil || o.fields == nil {
		if syntax := (*json.SyntaxError)(nil); errors.As(err, &syntax) {
			return "", fmt.Errorf("this is not JSON: %w, at column %d", err, syntax.Offset)
		}
		return "", errors.New(`this is not a JSON object; a record looks like {"ops":[{"op":"put","key":"k","value":"v"}]}`)
	}
	lineType = "record"
	if stated, ok := o.bytes("type"); ok {
		lineType = string(stated)
	}
	if lineType == "record" || lineType == "meta" {
		o.entry(e)
		e.Meta = lineType == "meta"
	}
	return lineType, o.err
}

func (o *object) fail(err error) {
	if o.err == nil {
		o.err = err
	}
}

func (o *object) raw(name string) (json.RawMessage, bool) {
	raw, ok := o.fields[name]
	return raw, ok && string(raw) != "null"
}

// bytes reads the field name, or name_hex.
func (o *object) bytes(name string) ([]byte, bool) {
	raw, isText := o.raw(name)
	rawHex, isHex := o.raw(name + "_hex")
	switch {
	case isText && isHex:
		o.fail(fmt.Errorf("%s and %[1]s_hex are both given", name))
	case isHex:
		raw, name = rawHex, name+"_hex"
	case !isText:
		return nil, false
	}
	var text string
	if json.Unmarshal(raw, &text) != nil {
		o.fail(fmt.Errorf("%s must be a string in double quotes", name))
	}
	if strings.ContainsRune(text, utf8.RuneError) && hasLoneSurrogate(raw) {
		o.fail(fmt.Errorf("%s holds half a surrogate pair, which stands for no bytes; give them in %[1]s_hex", name))
	}
	if !isHex {
		return []byte(text), true
	}
	decoded, err := hex.DecodeString(text)
	if err != nil {
		o.fail(fmt.Errorf("%s must be pairs of hex digits", name))
	}
	return decoded, true
}

// escapes matches the escapes of a JSON string, and captures a surrogate without its
// partner, which package json would replace in silence.
var escapes = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f])|\\.`)

func hasLoneSurrogate(raw []byte) bool {
	return slices.ContainsFunc(escapes.FindAllSubmatch(raw, -1), func(match [][]byte) bool { return match[1] != nil })
}

func (o *object) number(name string, most uint64) (uint64, bool) {
	raw, ok := o.raw(name)
	if !ok {
		return 0, false
	}
	// Tools quote large numbers to keep them exact, and data frames add a point.
	n, err := strconv.ParseUint(strings.TrimSuffix(strings.Trim(string(raw), `"`), ".0"), 10, 64)
	if err != nil || n > most {
		o.fail(fmt.Errorf("%s must be a whole number from 0 to %d", name, most))
	}
	return n, true
}

// attrs reads those of the named fields that are there: numbers, then strings.
func (o *object) attrs(to []format.Attr, numbers, texts []string) []format.Attr {
	for _, name := range numbers {
		if n, ok := o.number(name, math.MaxUint64); ok {
			to = append(to, format.Uint(name, n))
		}
	}
	for _, name := range texts {
		if b, ok := o.bytes(name); ok {
			to = append(to, format.Bytes(name, b))
		}
	}
	return to
}

func (o *object) entry(e *format.Entry) {
	payload, hasPayload := o.bytes("payload")
	e.Reset(format.AsAttrs, payload)
	e.Seq, e.HasSeq = o.number("seq", math.MaxUint64)
	e.Attrs = o.attrs(e.Attrs, []string{"table", "timestamp", "fragment_type"}, []string{"kind", "value"})
	_, hasValue := format.Find(e.Attrs, "value")
	raw, hasOps := o.raw("ops")
	switch {
	case hasOps:
		var ops []map[string]json.RawMessage
		if json.Unmarshal(raw, &ops) != nil {
			o.fail(errors.New("ops must be an array of objects"))
		}
		e.Form = format.AsOps
		for i, fields := range ops {
			op := object{fields: fields}
			if op.op(e); op.err != nil {
				o.fail(fmt.Errorf("operation %d: %w", i+1, op.err))
			}
		}
	case hasPayload:
		e.Form = format.AsPayload
	case !hasValue:
		o.fail(errors.New(`a record needs "ops", "payload" or "value"; a dump made with --no-values cannot be appended`))
	}
}

func (o *object) op(e *format.Entry) {
	name, _ := o.bytes("op")
	if len(name) == 0 {
		o.fail(errors.New(`it needs an "op", such as "put"`))
	}
	kind, err := parseOpKind(string(name))
	if err != nil {
		o.fail(err)
		return
	}
	op := e.AddOp(kind)
	family, _ := o.number("cf", math.MaxUint32)
	key, value := kind.Fields()
	op.Family, op.Key, op.Value = uint32(family), o.needed(kind, key), o.needed(kind, value)
	op.Attrs = o.attrs(op.Attrs, []string{"write_time", "count"}, []string{"policy"})
}

func (o *object) needed(kind format.OpKind, field string) []byte {
	if field == "" {
		return nil
	}
	b, ok := o.bytes(field)
	if !ok {
		o.fail(fmt.Errorf("a %s needs %q or \"%[2]s_hex\"", kind, field))
	}
	return b
}

// OpNames returns the names of all operations.
func OpNames() []string {
	var names []string
	for _, kind := range format.OpKinds() {
		names = append(names, kind.String())
	}
	return names
}

func parseOpKind(name string) (format.OpKind, error) {
	kinds := format.OpKinds()
	if i := slices.IndexFunc(kinds, func(kind format.OpKind) bool { return kind.String() == name }); i >= 0 {
		return kinds[i], nil
	}
	return 0, words.NoSuch("operation", name, OpNames())
}
