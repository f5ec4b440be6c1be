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
// [New] and [Mutex.Configure] take options. [Mutex.Stats] reports on one lock
// and [Totals] on all of them; package metrics exports those to Prometheus.
package adaptive
