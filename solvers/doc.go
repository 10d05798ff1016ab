// Package solvers minimises a [core.Problem], a convex loss plus a convex penalty, and certifies the answer.
//
// Use this package to solve a problem that you have built yourself, from the parts in packages core and prox or from your
// own functions. To fit a LASSO or another generalised linear model, start with package models/glm instead, which needs
// only [Settings] from here. For a quadratic program, use package models/qp.
//
// [Solve] is the entry point. With the zero Settings it chooses a method that suits the problem:
//
//	result, err := solvers.Solve(ctx, problem, solvers.Settings{})
//
// To choose the method yourself, call [MethodByName], or take one from a sub-package:
//
//   - proxgrad has the proximal gradient method, FISTA and their restarted forms, for smooth losses.
//   - memory has the gradient methods that keep a bundle of past steps, for smooth losses.
//   - proxpoint has the inexact proximal point methods, including a bundle method for nonsmooth losses.
//   - lagrange has the augmented Lagrangian methods, for problems with equality constraints.
//
// [NewMethod] wraps an algorithm of your own, and [Race] compares several methods on one problem.
//
// A certificate is a duality gap or, where there is no finite gap, a residual of the optimality conditions: see
// [core.Certificate]. The problem's metric is the diagonal scaling of the variables in [core.Problem.Metric].
package solvers
