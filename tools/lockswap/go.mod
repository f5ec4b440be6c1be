module github.com/adaptivelock/adaptivelock/tools/lockswap

go 1.26.0

require (
	github.com/aymanbagabas/go-udiff v0.4.2
	golang.org/x/mod v0.44.0
	golang.org/x/tools v0.54.0
)

require golang.org/x/sync v0.25.0 // indirect
