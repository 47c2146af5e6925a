package words_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/waltool/waltool/internal/words"
)

func TestNumbersAndSuggestions(t *testing.T) {
	choices := []string{"stop", "skip", "salvage"}
	for _, c := range [][2]string{
		{words.Number(1234567), "1,234,567"}, {words.Number(-123), "-123"}, {words.Count(1, "log"), "1 log"}, {words.Count(0, "log"), "0 logs"},
		{words.Size(1023), "1023 B"}, {words.Size(1536), "1.5 KiB"}, {words.Size(64 << 20), "64 MiB"},
		{words.Safe("é\x1b\xff\u202e"), `é\x1b\xff\xe2\x80\xae`}, {words.Operand("-x"), "./-x"},
		{words.Closest("Salvge", choices), "salvage"}, {words.Closest("everything", choices), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestAShellSplitsACommandIntoTheSameWords(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("there is no bash")
	}
	args := []string{"plain/path.log", "", "two words", "it's", "$HOME", "a*", "~", "new\nline's \\", "\xff\x1b", "é"}
	out, err := exec.CommandContext(t.Context(), "bash", "-c", `printf '%s\0' `+words.Command(args...)).Output()
	if want := strings.Join(args, "\x00") + "\x00"; err != nil || string(out) != want {
		t.Fatalf("got %q, %v", out, err)
	}
}
