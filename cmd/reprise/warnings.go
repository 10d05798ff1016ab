package main

import (
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/report/job"
)

// warn prints warnings about a file, each after the file's name.
func (c *console) warn(name string, warnings []*diagnostic.Diagnostic) {
	for _, warning := range warnings {
		c.status.printf("warning: %s: %v", name, warning)
	}
}

// advise prints warnings that are about no particular file.
func (c *console) advise(warnings []*diagnostic.Diagnostic) {
	for _, warning := range warnings {
		c.status.printf("warning: %v", warning)
	}
}

// warnBeforeReport prints the warnings of a job that come before its report. The reader's warnings were printed when the data
// was loaded, and explainStatus prints the rest.
func (c *console) warnBeforeReport(dataName string, warnings job.Warnings) {
	c.warn(dataName, warnings.Fitting)
	c.warn(dataName, warnings.Data)
	c.advise(warnings.Options)
}

// explainStatus ends a command, after its report. It prints the warnings about results that are not certified, and returns
// errNotOptimal if there are any.
func (c *console) explainStatus(warnings []*diagnostic.Diagnostic) error {
	c.advise(warnings)
	if len(warnings) > 0 {
		return errNotOptimal
	}
	return nil
}
