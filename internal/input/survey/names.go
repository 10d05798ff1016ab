package survey

import (
	"slices"
	"strings"
	"unicode"
)

// words returns the words of a column's name, in lower case. It splits the name at whatever is not a letter, and where a capital follows a small letter.
func words(name string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) && r != '#' })
}

func lastWord(name string) string {
	if all := words(name); len(all) > 0 {
		return all[len(all)-1]
	}
	return ""
}

// among reports whether a word is in a list of words with spaces between them.
func among(word, list string) bool { return slices.Contains(strings.Fields(list), word) }

// NamedLikeIdentifier reports whether a name says that numbers which never repeat only tell the rows apart.
func NamedLikeIdentifier(name string) bool {
	last := lastWord(name)
	isIdentifierWord := among(last, "# no nr num number key index idx serial ref reference row rownames rowname obs record case account ssn phone isbn")
	endsInID := strings.HasSuffix(last, "id") && !among(last, "acid aid bid fluid grid humid hybrid lipid liquid mid paid prepaid unpaid solid steroid thyroid valid")
	return namedLikeCode(name) || isIdentifierWord || endsInID
}

// namedLikeCode reports whether a name says that whole numbers are labels, even if they repeat.
func namedLikeCode(name string) bool {
	all := words(name)
	return len(all) > 0 && (all[0] == "id" || among(all[len(all)-1], "id identifier code zip zipcode postcode postalcode plz fips sku"))
}

// namedLikeTime reports whether a name says that numbers which count up are times, and not the numbers of the rows.
func namedLikeTime(name string) bool {
	return among(lastWord(name), "t time year years yr quarter month months week weeks day days hour hours minute minutes period age")
}

// NamedLikeTarget reports whether a name is one that responses often have.
func NamedLikeTarget(name string) bool {
	return among(strings.Join(words(name), ""), "y target label class outcome response diagnosis churn survived") && !strings.ContainsAny(name, "0123456789")
}

// NamedLikeDate reports whether a name says that a number such as 20240309 is a date.
func NamedLikeDate(name string) bool {
	return slices.ContainsFunc(words(name), func(word string) bool { return among(word, "date day datum fecha dob dt") })
}
