package main

import "fmt"

func rate(counter, matchers, by string) string {
	return fmt.Sprintf("sum by (%s) (rate(adaptive_mutex_%s{%s}[$__rate_interval]))", by, counter, matchers)
}

func selectedRate(counter string) string {
	return rate(counter, selected, "lock")
}

func gauge(aggregate, name, matchers string) string {
	return fmt.Sprintf("%s by (lock) (adaptive_mutex_%s{%s})", aggregate, name, matchers)
}

func top(expr string) string {
	return "topk(10, " + expr + ")"
}

func quantile(q float64) string {
	return fmt.Sprintf("histogram_quantile(%g, %s)", q, rate("wait_seconds_bucket", selected, "lock, le"))
}

// blockedRate is the rate of waiting by lock and holder.
//
// A holder's series appears with its first charge already in it, which rate
// would miss, and a single long hold may be the whole incident. So a series
// that is newer than the window, on a lock that is older, counts from zero.
func blockedRate() string {
	const (
		blocked = "adaptive_mutex_blocked_seconds_total{" + selected + "}"
		earlier = " offset $__rate_interval"
		window  = "(time() - timestamp(adaptive_mutex_waiters{" + selected + "}" + earlier + "))"
		first   = "(" + blocked + " unless " + blocked + earlier + ") / ignoring (holder) group_left () " + window
	)
	return "sum by (lock, holder) (" + first + " or rate(" + blocked + "[$__rate_interval]))"
}
