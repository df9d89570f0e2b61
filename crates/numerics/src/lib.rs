//! Polynomials, roots, intervals, series, linear solvers and Newton's method.
