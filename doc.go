// Package reprise is the front page of a module that solves convex problems of the form smooth loss + simple
// penalty, and proves the accuracy of each answer. The package itself is empty.
//
// # To fit and use a model
//
// Most programs need only these packages:
//
//   - [github.com/reprise-opt/reprise/models/glm] fits a LASSO, an elastic net, a logistic regression or another
//     penalised model to a matrix, cross-validates it, and predicts.
//   - [github.com/reprise-opt/reprise/models/glm/train] goes from a raw table to a cross-validated model in one call. The
//     table is a file, or columns in memory in a [github.com/reprise-opt/reprise/frame.Frame].
//   - [github.com/reprise-opt/reprise/models/glm/store] saves and loads models, and applies them to new data.
//   - [github.com/reprise-opt/reprise/report] writes the report of a trained model as text, HTML or JSON.
//
// Their errors and warnings are values of package [github.com/reprise-opt/reprise/diagnostic].
//
// # For other jobs
//
//   - models/qp solves quadratic programs, and models/tv denoises images.
//   - formats reads data files into a matrix, and sparse holds a sparse matrix.
//   - core describes a problem with the caller's own loss or penalty, prox has ready-made penalties, and solvers
//     solves such a problem. The packages under solvers hold the methods of the papers, for those who choose a method by name.
//   - blas chooses the back end and the number of threads.
//
// The packages cbridge and bench, and every name that is marked as deprecated, serve the module itself. They stay, as all
// exported names do, but no program needs them.
package reprise
