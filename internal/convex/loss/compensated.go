package loss

// compensated is a sum that is kept in twice the precision of a float64, by Knuth's two-sum. It is for terms that may
// dwarf their total, as a row that leaves a risk set may dwarf the rows that stay, and for long sums of equal terms.
type compensated struct{ high, low float64 }

func (c *compensated) add(v float64) {
	sum := c.high + v
	part := sum - c.high
	c.high, c.low = sum, c.low+((c.high-(sum-part))+(v-part))
}

func (c compensated) plus(other compensated) compensated {
	c.add(other.high)
	c.low += other.low
	return c
}

// times returns the sum multiplied by a factor. The result is exact if the factor is a power of two.
func (c compensated) times(factor float64) compensated {
	return compensated{c.high * factor, c.low * factor}
}

func (c compensated) minus(other compensated) float64 {
	return (c.high - other.high) + (c.low - other.low)
}

func (c compensated) value() float64 { return c.high + c.low }
