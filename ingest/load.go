package ingest

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"example.com/dyad/internal/input/spill"
	"example.com/dyad/internal/input/table"
	"example.com/dyad/internal/model/reject"
	"example.com/dyad/schemas"
)

// loader reads all the files into a sorter, once for each call of run. One goroutine
// cuts the files into blocks, several parse and sort a block each, and one collects
// the results in the order of the files, so the result does not depend on
// scheduling.
type loader struct {
	*config
	files    []*file
	sorter   *spill.Sorter
	reported int64 // the most bytes given to Progress, which must not go back when files are read again

	// See resolveCancelled.
	cancelled           cancelledMeaning
	cancelledIDs        idLookup
	cancelledIsResolved bool
}

// job is one block of rows to parse. A job with a nil block marks the end of a file.
type job struct {
	index    int // of the file
	table    *table.Table
	fieldSet *fieldSet // of the table's header; nil in JSON, where each record has its own
	block    table.Block
	bytes    int64 // read so far, over all files

	done  chan struct{} // closed once run and stats are set
	run   spill.Run
	stats readStats
}

// maxParsers is as many goroutines as the one that cuts blocks can keep busy.
const maxParsers = 8

// maxLeadingRejects is how many records may be rejected before the first usable one.
// Beyond it the settings are probably wrong, and reading stops early to say so.
const maxLeadingRejects = 100_000

// errOnlyRejects ends a reading at maxLeadingRejects. It never reaches the user.
var errOnlyRejects = errors.New("nothing usable")

func (l *loader) run(ctx context.Context) error {
	parsers := min(runtime.GOMAXPROCS(0), maxParsers)
	work := make(chan *job, parsers)
	ordered := make(chan *job, 2*parsers)
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error {
		defer close(work)
		defer close(ordered)
		return l.splitFiles(func(j *job) error {
			j.done = make(chan struct{})
			work <- j // cannot block for ever: the parsers run until work is closed
			select {
			case ordered <- j:
				return ctx.Err()
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	for range parsers {
		g.Go(func() error {
			p := blockParser{in: interpreter{config: l.config, cancelled: l.cancelled, cancelledIDs: l.cancelledIDs}}
			for j := range work {
				if j.block != nil {
					p.parse(j, l.files[j.index])
				}
				close(j.done)
			}
			return nil
		})
	}
	g.Go(func() error { return l.collect(ordered) })
	return g.Wait()
}

// splitFiles emits the jobs of all the files, in order. An empty file is an error
// only if it is the only file.
func (l *loader) splitFiles(emit func(*job) error) error {
	var before int64
	for i, f := range l.files {
		err := l.splitFile(f, func(j *job) error {
			j.index = i
			j.bytes = before + int64(j.table.Progress()*float64(f.source.Size))
			return emit(j)
		})
		if err != nil && (!errors.Is(err, table.ErrEmpty) || len(l.files) == 1) {
			return fmt.Errorf("%s: %w", f.path, err)
		}
		before += f.source.Size
	}
	return nil
}

// open starts to read the file under its config.
func (f *file) open() (*table.Table, error) {
	c := f.config
	options := c.file
	options.Constants = f.constants(&c.mapping)
	options.IsHeader = func(names []string) bool { return c.checkFields(newFieldSet(names, &c.mapping, false)) == nil }
	return f.source.Open(options)
}

// splitFile emits the jobs of a file, or none if its header will not do.
func (l *loader) splitFile(f *file, emit func(*job) error) error {
	t, err := f.open()
	if err != nil {
		return err
	}
	defer t.Close()

	var s *fieldSet
	if t.Columns != nil {
		s = newFieldSet(t.Columns, &f.config.mapping, false)
		if f.headerErr = f.config.checkFields(s); f.headerErr != nil {
			return nil
		}
		var columns []int
		for _, ref := range s.layout.Refs() {
			columns = append(columns, ref.Column)
		}
		slices.Sort(columns)
		t.Select(slices.Compact(columns))
	}
	for {
		block, err := t.Next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err := emit(&job{table: t, fieldSet: s, block: block}); err != nil || block == nil {
			return err
		}
	}
}

// collect waits for each job in file order, and passes its results to the file's
// stats and to the sorter.
func (l *loader) collect(ordered <-chan *job) error {
	var rejects, total int64
	for _, f := range l.files {
		f.stats = readStats{}
		total += f.source.Size
	}
	mayBeUsable := false
	for j := range ordered {
		<-j.done
		if l.Progress != nil && j.bytes > l.reported {
			l.reported = j.bytes
			l.Progress(j.bytes, total)
		}
		stats := &l.files[j.index].stats
		stats.format = j.table.Format
		if j.block == nil {
			stats.repaired = j.table.Repaired()
			continue
		}
		stats.merge(&j.stats)
		// A record that was rejected as ambiguous may be usable in the next reading.
		mayBeUsable = mayBeUsable || stats.usable() > 0 || stats.order.Ambiguous.Found() || stats.mark.Ambiguous.Found()
		rejects += j.stats.rejects.Count
		if !mayBeUsable && rejects >= maxLeadingRejects {
			return errOnlyRejects
		}
		if err := l.sorter.Add(j.run); err != nil {
			return err
		}
	}
	return nil
}

// blockParser turns blocks into sorted runs. It belongs to one goroutine, and reuses its buffers.
type blockParser struct {
	in      interpreter
	builder spill.Builder
}

// parse sets j.run and j.stats. Each record of the run is the file's index and the
// line, as varints, followed by the packed event or reject.
func (p *blockParser) parse(j *job, f *file) {
	in, stats := &p.in, &j.stats
	if in.config != f.config { // layouts follow from the settings
		in.config, in.layouts.known = f.config, nil
	}
	in.start(f.conventions, j.table.Delimiter == ';')
	// Forget the last field set, so that this block's stats hear of its first one.
	in.layouts.last = nil
	in.layouts.onChange = stats.addFieldSet
	var plain *plainTable
	if j.fieldSet != nil {
		plain = in.plainTableOf(j.fieldSet.layout)
		stats.addFieldSet(j.fieldSet)
		in.observed.present = j.fieldSet.present
	}
	j.block(func(row *table.Row) {
		in.times.Evidence.Line, in.numbers.Evidence.Line = row.Line, row.Line
		in.out = binary.AppendUvarint(binary.AppendUvarint(in.out[:0], uint64(j.index)), uint64(row.Line))
		in.identityEnd, in.recordType = len(in.out), typeRequest
		t, cause := in.interpretRow(row, j.fieldSet, plain)
		if in.recordType == typeIgnored {
			return
		}
		if cause != nil {
			in.out = in.out[:in.identityEnd]
			in.out.reject(cause, row.Raw)
			stats.addReject(row.Line, cause)
		}
		inside := in.From == 0 && in.To == 0 || t >= in.From && t < in.To
		if cause == nil {
			stats.addEvent(t, inside)
		}
		if inside || t == noTime {
			stats.sorted++
			p.builder.Add(int64(t), in.out)
		}
	})
	j.run = p.builder.Run()
	stats.observed = in.observed
	stats.times = in.times.Counts
	stats.order = in.times.Evidence
	stats.mark = in.numbers.Evidence
}

// interpretRow interprets a row of a file. In a JSON file s is nil. So is plain, unless the file is a plain table.
func (in *interpreter) interpretRow(row *table.Row, s *fieldSet, plain *plainTable) (schemas.Time, *reject.Cause) {
	switch {
	case row.Err == nil && s == nil:
		return in.interpretJSON(row.Raw, noTime)
	case row.Err == nil:
		in.layout, in.cells = s.layout, row.Cells
		if plain != nil {
			return in.interpretPlain(plain)
		}
		return in.interpret(noTime)
	case errors.Is(row.Err, table.ErrTooLarge):
		return noTime, reject.Because(schemas.TooLarge, "%v", row.Err)
	}
	return noTime, reject.Because(schemas.Malformed, "%v", row.Err)
}
