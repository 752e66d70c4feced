g3 1 1 0	# problem can: the largest can that a sheet of metal makes
 2 2 1 0 0	# vars, constraints, objectives, ranges, eqns
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints: nonlinear, linear
 2 2 2	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0	# discrete variables: binary, integer, nonlinear (b,c,o)
 4 2	# nonzeros in Jacobian, gradients
 6 6	# max name lengths: constraints, variables
 1 0 0 0 0	# common exprs: b,c,o,c1,o1
S0 1 priority
1 7
V2 0 0	#lid
o2	#*
n3.141592653589793
o5	#^
v0	#radius
n2
C0	#sheet
o54	# sumlist
3
v2
v2
o2
o2
n6.283185307179586
v0
v1
C1	#stable
n0
O0 1	#volume
o2
v2
v1
x2	# initial guess
0 1.5
1 2.5
r	#2 ranges (rhs's)
1 600
2 0
b	#2 bounds (on variables)
0 0.1 5
2 0.1
k1	#intermediate Jacobian column lengths
2
J0 2
0 0
1 0
J1 2
0 4
1 -1
G0 2
0 0
1 0
