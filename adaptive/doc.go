// Package adaptive provides [Mutex] and [RWMutex], replacements for sync's locks
// that adapt their way of waiting to their contention, can give up on a deadline,
// and keep statistics.
//
// The zero value needs no set-up:
//
//	type Store struct {
//		mu    adaptive.Mutex // was sync.Mutex
//		items map[string]string
//	}
//
// [RWMutex] replaces sync.RWMutex in the same way. While its readers contend with
// each other it counts them on separate cache lines, so that reads scale.
//
// [New], [NewRW] and each lock's Configure take options. Its Stats reports on one
// lock, and [Totals] on all of them and on the code that holds them; package
// metrics exports those to Prometheus.
package adaptive
