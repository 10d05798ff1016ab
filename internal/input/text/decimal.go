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
// files: up to 19 significant digits, and no exponent. The value is correctly rounded. n is
// the number's length in bytes, or 0 if s does not start with such a number.
func Decimal[T string | []byte](s T) (v float64, n int) {
	if len(s) == 0 {
		return 0, 0
	}
	// Signs come at random, so a branch on one would often be mispredicted.
	var sign, whole uint64
	if s[0] == '-' {
		sign = 1
	}
	n = int(sign)
	if s[0] == '+' {
		n = 1
	}
	first, places := n, 0
	for ; n < len(s) && s[n]-'0' <= 9; n++ {
		whole = whole*10 + uint64(s[n]-'0')
	}
	digits := n - first
	if n < len(s) && s[n] == '.' {
		point := n + 1
		n = point
		count := 8
		for ; count == 8 && n+8 <= len(s); n += count {
			b := s[n : n+8]
			var value uint64
			value, count = leadingDigits(uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
				uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56)
			whole = whole*(powersOfFive[count]<<count) + value
		}
		for ; count == 8 && n < len(s) && s[n]-'0' <= 9; n++ {
			whole = whole*10 + uint64(s[n]-'0')
		}
		places = n - point
	}
	switch {
	case digits+places == 0 || places >= len(powersOfTen):
		return 0, 0
	case digits+places > 19 && digits+places-leadingZeros(s[first:n]) > 19: // whole may have overflowed
		return 0, 0
	case whole < 1<<53: // whole and the power of ten are both exact, so their quotient is right (Clinger 1990)
		v = float64(int64(whole)) / powersOfTen[places]
	default:
		v = divide(whole, places)
	}
	return math.Float64frombits(math.Float64bits(v) | sign<<63), n
}

// leadingZeros counts the zeros at the start of some digits, and passes over a decimal point among them.
func leadingZeros[T string | []byte](s T) (count int) {
	for k := 0; k < len(s) && (s[k] == '0' || s[k] == '.'); k++ {
		count += int(s[k]-'.') / 2 // 1 for a zero, and 0 for the point
	}
	return count
}

// leadingDigits is given eight bytes of text, with the first in the word's lowest byte. It returns the value and
// the number of the digits at their start. It has no branch: neighbouring digits are joined into pairs, then fours, then all eight.
func leadingDigits(word uint64) (value uint64, count int) {
	word ^= 0x3030303030303030
	count = bits.TrailingZeros64((word|(word+0x7676767676767676))&0x8080808080808080) >> 3
	word = (word << (64 - 8*uint(count)) * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	return ((word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff) * (10000<<32 + 1) >> 32, count
}

// divide returns whole/10^places. It finds at least 62 bits of the quotient by
// 5^places, and sets the last if there is a remainder, so that one rounding does.
func divide(whole uint64, places int) float64 {
	up, down := bits.LeadingZeros64(whole), bits.LeadingZeros64(powersOfFive[places])
	whole <<= up
	quotient, remainder := bits.Div64(whole>>2, whole<<62, powersOfFive[places]<<down)
	return float64(int64(quotient|min(remainder, 1))) * math.Float64frombits(uint64(1023+down-up-62-places)<<52)
}
