// Package optimum finds the cheapest matching of a pool's requests when all of
// them are known in advance, and proves that none is cheaper. The audit divides
// the cost of a run by this offline optimum.
//
// This document is for those who change the code. docs/optimum.md says what the
// proof guarantees to a user.
//
// # The problem
//
// A [Problem] lists requests in order of arrival. The weight of a pair is its
// distance in seconds plus the cost of both waits, at the cheapest moment at which the
// rules allow it, or +Inf if there is none. Each update gives a request a new [State], so
// only the moments at which a state begins matter. A request may instead stay alone at its
// price. [Solve] minimises the sum of the weights and prices that are paid.
//
// One request may be allowed to stay alone for free, as when their number is odd.
// This is modelled by a dummy vertex that pairs with any request at weight 0.
//
// # Why the graph is never built
//
// This is minimum-weight matching in a general graph, which Edmonds's blossom
// algorithm solves. But any two requests may be a pair, so a million requests have
// 5 × 10¹¹ edges. Nearly all of them join requests that are far apart in place or
// time, and are of no use. Keeping only near neighbours is not exact, though: the
// optimum often needs a few long edges.
//
// So the solver uses column generation. It solves a sparse graph, and asks the duals
// of that solution which edges are missing. The duals are a potential y(v) for each
// request and a value z(S) for each blossom, an odd set of requests. With
// shared(a, b) for the sum of z over the blossoms that hold both,
//
//	slack(a, b) = weight(a, b) - (y(a) + y(b) - 2 shared(a, b)).
//
// A pair with a negative slack is violated, and might improve the matching. If no
// pair is violated, the optimum of the sparse graph is the optimum of the whole.
// Looking for violated pairs is called pricing. (It has nothing to do with the
// price of staying alone.)
//
// # Pricing rounds
//
// The first sparse graph joins each request to its cheapest partners, and to its
// partner in a known or greedy matching. Each round then does three things:
//
//  1. It solves the sparse graph with package blossom, resuming from the last round.
//  2. It searches, for each request, for the partners of least slack. The index, a
//     k-d tree over time and place, bounds the weights in a node from below, and
//     the type pricing bounds its duals from above. Together they prune most nodes.
//  3. It adds a few violated pairs for each request to the sparse graph.
//
// The rounds run in two phases, and only the second insists on deciding every
// request; see solver.solveAtScale. They work in integers, so that a tight edge
// is exactly tight. If the scale of those integers proves too coarse, all of it is
// repeated on a finer one; see solver.solveAndCertify.
//
// # The warm start
//
// In a market with sides, such as riders and drivers, one side can queue for the
// other. Partners are then far apart in time, and near neighbours are a poor first
// graph. The solver first solves a sample of one request in three, recursively, and
// takes likely pairs and starting potentials from it. This only saves time: the
// rounds correct whatever the sample got wrong.
//
// # The certificate and the checker
//
// The final duals are a certificate: if they violate no pair and no price, their
// value is a lower bound on every matching. The type certificate has the argument.
// The checker verifies this over all pairs, with a tree and bounds of its own. It
// does not trust the solver, so a bug in the index, in pricing or in package blossom
// cannot make it accept a false bound. The result is certified when the checker's
// bound meets the cost of the matching. Do not merge the checker's code with the
// solver's, however alike they look.
//
// # Budgets and bounds
//
// The time budget is the context given to [Solve]. At every moment solver.best holds
// the cheapest matching and the highest lower bound so far, so running out of time
// is no error: the [Result] is just not certified. The lower bound starts at
// [NearestBound], and each finished round may raise it, to its duals less the amounts by
// which they violate pairs. These early bounds come from the solver, and are not seen by
// the checker. The first matching is the run's own. Each round offers another, with the
// requests that it left over paired in order of arrival.
//
// A run that finishes gives the same result on any number of cores. Parallel work
// is joined in a fixed order (InChunks), and random choices come from a hash.
//
// # Tests
//
// The tests compare the solver with brute force, and with the LEMON graph library run on
// all pairs, which needs g++ and Debian's liblemon-dev. They compare the checker with a
// plain test of each pair. BenchmarkShapes times hard kinds of log against a plain one,
// and BenchmarkDispatch times weighted sides and moving drivers.
//
// # Files
//
//	problem.go      the problem, and the cost of a matching
//	request.go      a request, its states, and stretches of them
//	weight.go       the weight of a pair
//	validate.go     what a problem must satisfy
//	solve.go        Solve, the best bounds so far, and the loop over scales
//	scale.go        costs as integers
//	nearest.go      the first sparse graph, and the first lower bound
//	greedy.go       a quick matching, for the upper bound
//	warmstart.go    the warm start from a sample
//	rounds.go       the pricing rounds and their two phases
//	collect.go      which pairs a round takes for each request
//	search.go       the search of the index for one request's partners
//	pricing.go      bounds on the duals in each node of the index
//	index.go        the k-d tree
//	split.go        where its nodes are split
//	summary.go      what a node knows of its requests
//	classes.go      sets and clusters of classes, for the index
//	parallel.go     work shared among cores
//	certificate.go  the checker: the certificate, its form and its value
//	check.go        the checker: the inequality of every vertex and pair
//	checktree.go    the checker: its own tree
//
// # Adding a market rule
//
// Of a market, this package knows only the geometry. Package evaluate translates the
// rest, and a run, into a [Problem], and most rules need a change only there:
//
//   - who may meet whom, by kind of request: Request.Class and Problem.Meets;
//   - any other ban on a pair: Problem.Excluded;
//   - how long a request can be matched: Request.Until;
//   - what it costs to leave unmatched: Request.Alone.
//
// A rule that changes the weight of a pair needs more. weight.go defines it,
// scale.edge restates it in integers, and specifiedWeight restates it for the tests.
// search.slackBound and checker.canSkip bound it from below over a node. They stay
// correct if the rule only raises weights or forbids pairs, though they prune less.
// If it can lower a weight, both must change, or the checker would skip violated
// pairs. Add the rule to randomProblem too, so that the tests against brute force
// cover it.
package optimum
