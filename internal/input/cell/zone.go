package cell

import (
	"fmt"
	"strings"
)

// Zone is the time zone that a cell gives. The zero value stands for a cell that gives none.
type Zone struct {
	// Offset is the number of seconds by which the zone's clocks are ahead of UTC, if HasOffset.
	Offset    int
	HasOffset bool
	// Name is set instead for a zone whose name does not tell its offset, such as IST or Europe/Paris.
	Name string
}

// String returns "none", an offset such as "-08:00", or the zone's name.
func (z Zone) String() string {
	switch {
	case z.Name != "":
		return z.Name
	case !z.HasOffset:
		return "none"
	case z.Offset < 0:
		return fmt.Sprintf("-%02d:%02d", -z.Offset/3600, -z.Offset/60%60)
	}
	return fmt.Sprintf("+%02d:%02d", z.Offset/3600, z.Offset/60%60)
}

// ParseZone is the inverse of Zone.String.
func ParseZone(written string) Zone {
	if written == "none" {
		return Zone{}
	}
	s := scanner{written}
	if zone := s.offset(); s.rest == "" {
		return zone
	}
	return Zone{Name: written}
}

// zoneHours has the offsets of the common abbreviations that stand for one zone only.
var zoneHours = map[string]float64{
	"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3,
	"PKT": 5, "WIB": 7, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"NST": -3.5, "NDT": -2.5, "BRT": -3, "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
}

// vagueZones are abbreviations that several zones share, or whose offset changes with the season.
var vagueZones = map[string]bool{"AST": true, "BST": true, "CST": true, "GST": true, "IST": true, "ET": true, "CT": true, "MT": true, "PT": true}

// zone reads a zone's name, its offset, or both, as in "GMT+1", "+0100 CET" and "+01:00[Europe/Paris]".
func (s *scanner) zone() Zone {
	if s.rest == "" {
		return Zone{}
	}
	named := s.zoneName()
	stated := s.offset()
	if stated == (Zone{}) {
		return named
	}
	afterOffset := s.rest
	s.skip(" ")
	isEnclosedBy := func(open, closing string) bool {
		return strings.HasPrefix(s.rest, open) && strings.HasSuffix(s.rest, closing)
	}
	if isEnclosedBy("(", ")") || isEnclosedBy("[", "]") {
		s.rest = ""
	} else if s.zoneName() == (Zone{}) {
		s.rest = afterOffset
	}
	return stated
}

// zoneName reads a zone's abbreviation, or a name such as Europe/Paris. It returns the zero Zone if there is none.
func (s *scanner) zoneName() Zone {
	if s.word(1, "z", "utc", "gmt") > 0 {
		return Zone{HasOffset: true}
	}
	name := s.letters()
	if hours, known := zoneHours[name]; known {
		s.rest = s.rest[len(name):]
		return Zone{Offset: int(3600 * hours), HasOffset: true}
	}
	switch name {
	case "Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific", "US":
		name, _, _ = strings.Cut(s.rest, " ")
		if !strings.Contains(name, "/") {
			return Zone{}
		}
	default:
		if !vagueZones[name] {
			return Zone{}
		}
	}
	s.rest = s.rest[len(name):]
	return Zone{Name: name}
}

// offset reads a zone's offset, such as +1, -0800 or +05:30. It returns the zero Zone if there is none.
func (s *scanner) offset() Zone {
	sign := s.skip("+-")
	if sign == "" {
		return Zone{}
	}
	hours, count := s.digits()
	minutes := 0
	switch {
	case count == 0 || count > 4:
		return Zone{}
	case count > 2:
		hours, minutes = hours/100, hours%100
	case s.skip(":") != "":
		minutes, _ = s.digits()
	}
	offset := 3600*hours + 60*minutes
	if sign[0] == '-' {
		offset = -offset
	}
	return Zone{Offset: offset, HasOffset: true}
}
