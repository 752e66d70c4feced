// Saddle solves nonlinear programs and sparse symmetric systems.
//
// Usage:
//
//	saddle demo [key=value ...]             solve a built-in control problem
//	saddle solve MODEL [key=value ...]      solve an .nl, MPS or QPS model, with a log and a summary
//	saddle STUB -AMPL [key=value ...]       solve a model for AMPL, Pyomo or JuMP
//	saddle ldl A.mtx [b.mtx]                factorize a symmetric matrix, and solve with it
//	saddle bench kernels|kkt|nlp|paper      compare kernels, back ends or methods
//
// Run "saddle help" for the commands, "saddle help options" for the options, and
// "saddle help exit-codes" for the meaning of the exit status.
//
// Through a link or a copy named ipopt, it takes the options of that program and prints its log.
package main
