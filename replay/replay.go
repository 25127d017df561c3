// Package replay takes a finite log through the engine ([Run]), checks a run and
// prices it against the optimum ([Audit]), and sets all policies side by side ([Compare]).
package replay

import (
	"context"
	"io"

	"golang.org/x/sync/errgroup"

	"example.com/dyad/matcher"
	"example.com/dyad/schemas"
)

// Source is a log, such as an [example.com/dyad/ingest.Log], an [example.com/dyad/ingest.Topic]
// or a [Recorded] run.
type Source interface {
	// Read appends the next events and rejects. At the end of the log it returns
	// io.EOF itself; an error that only wraps io.EOF is a failure like any other.
	Read(*schemas.Batch) error
}

const (
	// batchRows is about how many rows Run hands to write at once.
	batchRows = 4096
	// inFlight is how many batches circulate between two stages.
	inFlight = 4
)

// Run applies all of a source to an engine, finishes the log, and gives every
// row to write, which must not keep the batch. Reading, matching and writing
// each have a goroutine.
func Run(ctx context.Context, source Source, engine *matcher.Engine, write func(*schemas.Batch) error) error {
	stages, ctx := errgroup.WithContext(ctx)
	inputs, outputs := newPipe(), newPipe()
	stages.Go(func() error {
		for {
			in, err := inputs.takeSpare(ctx)
			if err == nil {
				err = source.Read(in)
			}
			if err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, and not the end
				close(inputs.full)
				return nil
			} else if err != nil {
				return err
			}
			inputs.full <- in
		}
	})
	stages.Go(func() error { return match(ctx, engine, inputs, outputs) })
	stages.Go(func() error { return outputs.each(ctx, write) })
	return stages.Wait()
}

func match(ctx context.Context, engine *matcher.Engine, inputs, outputs pipe) error {
	out := <-outputs.spare
	err := inputs.each(ctx, func(in *schemas.Batch) (err error) {
		out.Rejects = append(out.Rejects, in.Rejects...)
		engine.ApplyAll(in.Events, out)
		if out.Len() >= batchRows {
			outputs.full <- out
			out, err = outputs.takeSpare(ctx)
		}
		return err
	})
	if err == nil {
		engine.Finish(out)
		outputs.full <- out
		close(outputs.full)
	}
	return err
}

// pipe carries batches to the next stage, and back for reuse. Both channels
// have room for all of them, so sending never blocks. A stage that fails leaves
// full open, so that the next cannot mistake that for the end of the log.
type pipe struct{ full, spare chan *schemas.Batch }

func newPipe() pipe {
	p := pipe{make(chan *schemas.Batch, inFlight), make(chan *schemas.Batch, inFlight)}
	for range inFlight {
		p.spare <- new(schemas.Batch)
	}
	return p
}

func (p pipe) takeSpare(ctx context.Context) (*schemas.Batch, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case b := <-p.spare:
		b.Reset()
		return b, ctx.Err()
	}
}

func (p pipe) each(ctx context.Context, use func(*schemas.Batch) error) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case b, more := <-p.full:
			if !more {
				return nil
			}
			if err := use(b); err != nil {
				return err
			}
			p.spare <- b
		}
	}
}
