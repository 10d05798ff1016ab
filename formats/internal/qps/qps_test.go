package qps_test

import (
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/formats/internal/qps"
	"github.com/reprise-opt/reprise/internal/testkit"
)

func TestTextTooLargeForTheMemoryIsRefusedUnread(t *testing.T) {
	text := strings.NewReader(strings.Repeat("* a comment\n", 1000))
	_, err := qps.Read(text, 5000)
	if testkit.ErrorWith(t, err, "over 500B", "5kB of memory"); text.Len() < 11000 {
		t.Errorf("only %d bytes were left unread", text.Len())
	}
}
