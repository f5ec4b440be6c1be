// Package programs holds small, ordinary uses of a lock. Each does the same
// work however many goroutines share it, and checks its result.
package programs

import (
	"bufio"
	"bytes"
	"fmt"
	"hash/crc32"
	"strconv"
	"sync"
	"time"
)

// A Program runs once, in some milliseconds, and returns how many items it
// processed. An error means that its result was wrong.
type Program func(newLock func() sync.Locker, goroutines int) (items int, err error)

// share calls do for each number below items, on so many goroutines.
func share(items, goroutines int, do func(item int)) {
	var wg sync.WaitGroup
	for g := range goroutines {
		wg.Go(func() {
			for item := g * items / goroutines; item < (g+1)*items/goroutines; item++ {
				do(item)
			}
		})
	}
	wg.Wait()
}

// triangle is the sum of the numbers below n.
func triangle(n int) int { return n * (n - 1) / 2 }

// Map counts words in one map.
func Map(newLock func() sync.Locker, goroutines int) (int, error) {
	const words, repeats = 1000, 100
	mu, counts := newLock(), make(map[string]int)
	share(words*repeats, goroutines, func(item int) {
		word := strconv.Itoa(item % words)
		mu.Lock()
		counts[word]++
		mu.Unlock()
	})
	for i := range words {
		if n := counts[strconv.Itoa(i)]; n != repeats {
			return 0, fmt.Errorf("word %d was counted %d times, not %d", i, n, repeats)
		}
	}
	return words * repeats, nil
}

// Queue passes numbers through a bounded queue under sync.Cond. Half of the
// goroutines produce, and half consume.
func Queue(newLock func() sync.Locker, goroutines int) (int, error) {
	const items = 40_000
	var (
		mu                = newLock()
		notFull, notEmpty = sync.NewCond(mu), sync.NewCond(mu)
		ring              [64]int
		head, tail, sum   int
		producers         sync.WaitGroup
	)
	side := max(goroutines/2, 1)
	producers.Go(func() {
		share(items, side, func(item int) {
			mu.Lock()
			for tail-head == len(ring) {
				notFull.Wait()
			}
			ring[tail%len(ring)] = item
			tail++
			mu.Unlock()
			notEmpty.Signal()
		})
	})
	share(items, side, func(int) {
		mu.Lock()
		for head == tail {
			notEmpty.Wait()
		}
		sum += ring[head%len(ring)]
		head++
		mu.Unlock()
		notFull.Signal()
	})
	producers.Wait()
	if sum != triangle(items) {
		return 0, fmt.Errorf("the consumed numbers sum to %d, not %d", sum, triangle(items))
	}
	return items, nil
}

// lineChecker adds up the checksums of the lines written to it, so that their
// order does not matter and a mangled one does.
type lineChecker struct{ partial, sum uint32 }

func (c *lineChecker) Write(p []byte) (int, error) {
	for line := range bytes.Lines(p) {
		c.partial = crc32.Update(c.partial, crc32.IEEETable, line)
		if line[len(line)-1] == '\n' {
			c.partial, c.sum = 0, c.sum+c.partial
		}
	}
	return len(p), nil
}

// Logger formats lines outside the lock, and writes them to a buffer inside
// it. Now and then a holder has the buffer to flush as well.
func Logger(newLock func() sync.Locker, goroutines int) (int, error) {
	const lines = 30_000
	var log lineChecker
	mu, out := newLock(), bufio.NewWriter(&log)
	var want uint32
	share(lines, goroutines, func(item int) {
		line := fmt.Appendf(nil, "level=info msg=%q request=%d status=%d\n", "served", item, 200+item%5)
		sum := crc32.ChecksumIEEE(line)
		mu.Lock()
		_, _ = out.Write(line) // Flush reports any error.
		want += sum
		mu.Unlock()
	})
	if err := out.Flush(); err != nil {
		return 0, err
	}
	if log.sum != want {
		return 0, fmt.Errorf("the log's checksum is %#x, not %#x", log.sum, want)
	}
	return lines, nil
}

// FanIn serves requests in turn. Each starts goroutines that checksum a page
// and add it to a result under the request's own new lock.
func FanIn(newLock func() sync.Locker, goroutines int) (int, error) {
	requests := max(8192/goroutines, 1)
	page := bytes.Repeat([]byte("page"), 1024)
	want := crc32.ChecksumIEEE(page)
	for range requests {
		mu := newLock()
		var sums []uint32
		share(goroutines, goroutines, func(int) {
			sum := crc32.ChecksumIEEE(page)
			mu.Lock()
			sums = append(sums, sum)
			mu.Unlock()
		})
		if len(sums) != goroutines || sums[goroutines-1] != want {
			return 0, fmt.Errorf("a request gathered %x, not %d of %x", sums, goroutines, want)
		}
	}
	return requests * goroutines, nil
}

// Blocking reads a cache, and fills a miss while it holds the lock, with a
// sleep for the fetch.
func Blocking(newLock func() sync.Locker, goroutines int) (int, error) {
	const keys, reads = 8, 80_000
	var (
		mu            = newLock()
		cached        [keys]bool
		fetches, hits int
	)
	share(reads, goroutines, func(int) {
		mu.Lock()
		// The key in demand changes as the run goes on, which spreads the misses.
		if key := hits * keys / reads; !cached[key] {
			fetches++
			time.Sleep(100 * time.Microsecond)
			cached[key] = true
		}
		hits++
		mu.Unlock()
	})
	if fetches != keys || hits != reads {
		return 0, fmt.Errorf("%d fetches served %d reads, not %d and %d", fetches, hits, keys, reads)
	}
	return reads, nil
}
