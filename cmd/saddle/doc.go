// Saddle solves nonlinear programs and sparse symmetric systems.
//
// Usage:
//
//	saddle demo [key=value ...]             solve a built-in control problem
//	saddle solve MODEL.nl [key=value ...]   solve a model, with a log and a summary
//	saddle STUB -AMPL [key=value ...]       solve a model for AMPL, Pyomo or JuMP
//	saddle ldl A.mtx [b.mtx]                factorize a symmetric matrix, and solve with it
//	saddle bench kernels|kkt|nlp            compare kernels, back ends or methods
//
// Run "saddle help" for the commands, "saddle help options" for the options, and
// "saddle help exit-codes" for the meaning of the exit status.
package main
