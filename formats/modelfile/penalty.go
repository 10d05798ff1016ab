package modelfile

// Penalty is what a penalty depends on beside the Lambda, L1Ratio, Standardize and Positive of a Fit.
type Penalty struct {
	// SlopeFDR is the false discovery rate of SLOPE, and Fusion is the weight of the fused LASSO's differences.
	SlopeFDR float64 `json:"slope_fdr,omitempty"`
	Fusion   float64 `json:"fusion,omitempty"`
	// GroupL1Ratio is the plain LASSO's share of the groups' penalty.
	GroupL1Ratio float64 `json:"group_l1_ratio,omitempty"`
	// WithinStrata says that the columns were standardised about the means of a Cox model's strata.
	WithinStrata bool `json:"within_strata,omitempty"`
	// Lower and Upper are bounds that hold for every coefficient.
	Lower *float64 `json:"lower,omitempty"`
	Upper *float64 `json:"upper,omitempty"`
	// Columns lists the columns that have a term of their own, in order of index.
	Columns []ColumnPenalty `json:"columns,omitempty"`
}

// ColumnPenalty is the terms of one column. A field is nil where the column has the default: a factor of 1, no
// bound of its own, or no group.
type ColumnPenalty struct {
	Index  int      `json:"index"`
	Factor *float64 `json:"factor,omitempty"`
	// LeftOut stands for an infinite factor.
	LeftOut bool     `json:"left_out,omitempty"`
	Lower   *float64 `json:"lower,omitempty"`
	Upper   *float64 `json:"upper,omitempty"`
	Group   *int     `json:"group,omitempty"`
}
