package glm

import (
	"maps"
	"testing"

	"github.com/reprise-opt/reprise/internal/output/journal"
)

func TestALaterOptionKeepsARunFromResumingVersion1(t *testing.T) {
	key := journal.Key{Current: journal.Run{"data": "4 2"}, Version1: journal.Run{}}
	addFields(key.Current, optionPrefix, []byte(`{"no_intercept": true, "penalty": {"fusion": 2, "max_norm": true}}`))
	addOptionsAfterVersion1(key)
	if want := (journal.Run{"option penalty.max_norm": "true"}); !maps.Equal(key.Version1, want) {
		t.Errorf("the key for version 1 gains %v, but should gain %v", key.Version1, want)
	}
}
