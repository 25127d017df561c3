// Package grouping brackets the cheapest way to have put a pool's requests into groups, had all of
// them been known in advance. That is NP-hard, so [Solve] gives a good grouping and a proven lower
// bound. docs/optimum.md says what they guarantee to a user, and how close they come.
//
// # The problem
//
// Requests, their states and the rules between two of them are those of package optimum. A group is
// some states that hold at one moment. It forms at the first such moment if it is full, and at the
// last, which must be a member's last call, if it is short. model.groupCost is the definition.
//
// # The grouping
//
// Simulated annealing starts from the run's own groups, and exchanges members between neighbouring
// ones. Every step keeps to the rules, so there is always a solution, and none is dearer than the run.
//
// # The bound
//
// Each request has a potential, which is what it is expected to pay. Whatever the potentials are, they
// give a bound, once allowance is made for the groups that cost less than their members' potentials; see
// the type certificate. There are two ways to make that allowance.
//
//   - By stars, for any size. Each request, by itself, picks the moment and the others that suit it
//     best. That needs no search among groups, but overlooks how far the others are from each other.
//     It also splits parties, and divides its distances as if all other seats were singles.
//   - By groups, up to maxPricedSize. Branch and bound finds the groups of lowest reduced cost, and the
//     potentials become the duals of the linear relaxation over those. It starts from the bound by stars.
//
// Both searches have a limit on their work for one request, at which they settle for a weaker claim.
//
// # The checker
//
// No bound is reported until the checker has verified its certificate. It has a tree and searches of
// its own, and shares only the model with the solver. Do not merge its code with the solver's, however
// alike they look.
//
// # Budgets
//
// The budget is the deadline of the context. The annealing and the bound run side by side, each for a
// fixed number of steps unless time is short. A run that finishes gives the same result on any number of cores.
//
// # Tests
//
// The bounds must enclose the brute-force optimum on 3,000 small problems with parties, teams, short groups,
// updates, weights, curved delay costs and matrices that are no metric; -cases asks for more. The checker is
// given inflated and forged certificates, and must refuse each one that some group undercuts.
//
// # Files
//
//	problem.go      the problem and the result
//	model.go        what a group costs, and a whole solution
//	solve.go        Solve
//	index.go        the solver's k-d tree, and its search
//	candidate.go    choosing the lowest of a list
//	neighbours.go   each request's neighbours, and its scale
//	anneal.go       the annealing
//	moves.go        its moves
//	prove.go        the stages of the bound, and the time for each
//	star.go         the best star of one request
//	ascent.go       potentials for the stars
//	pricing.go      the best groups of one request
//	programme.go    potentials for the groups
//	certificate.go  the checker: the certificate, and its value
//	checkstar.go    the checker: the split by stars
//	checkgroups.go  the checker: the split by groups
//	checktree.go    the checker: its own tree
package grouping
