package text

import (
	"math"
	"math/bits"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

var powersOfFive = func() (powers [len(powersOfTen)]uint64) {
	powers[0] = 1
	for k := 1; k < len(powers); k++ {
		powers[k] = 5 * powers[k-1]
	}
	return powers
}()

// Decimal parses the number at the start of s, if it is of the kind that fills most
// files: up to 19 significant digits, and no exponent. It is correctly rounded. n is
// its length, or 0 if there is none.
func Decimal[T string | []byte](s T) (v float64, n int) {
	var sign, whole uint64
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		n, sign = 1, uint64(s[0]>>2&1)<<63
	}
	first, places := n, 0
	for ; n < len(s) && s[n]-'0' <= 9; n++ {
		whole = whole*10 + uint64(s[n]-'0')
	}
	digits, significant := n-first, n-first
	if n < len(s) && s[n] == '.' {
		point := n + 1
		n = point
		if whole == 0 && digits < 19 {
			for significant = 0; n < len(s) && s[n] == '0'; n++ {
				significant--
			}
		}
		for ; n < len(s) && s[n]-'0' <= 9; n++ {
			whole = whole*10 + uint64(s[n]-'0')
		}
		places = n - point
	}
	switch {
	case digits+places == 0 || significant+places > 19 || places >= len(powersOfTen):
		return 0, 0
	case whole < 1<<53: // both are exact, so their quotient is right (Clinger 1990)
		v = float64(int64(whole)) / powersOfTen[places]
	default:
		v = divide(whole, places)
	}
	return math.Float64frombits(math.Float64bits(v) | sign), n
}

// divide returns whole/10^places. It finds at least 62 bits of the quotient by
// 5^places, and sets the last if there is a remainder, so that one rounding does.
func divide(whole uint64, places int) float64 {
	up, down := bits.LeadingZeros64(whole), bits.LeadingZeros64(powersOfFive[places])
	whole <<= up
	quotient, remainder := bits.Div64(whole>>2, whole<<62, powersOfFive[places]<<down)
	return float64(int64(quotient|min(remainder, 1))) * math.Float64frombits(uint64(1023+down-up-62-places)<<52)
}
