package table

import (
	"archive/tar"
	"archive/zip"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"

	"example.com/dyad/internal/input/spill"
)

// Member is a file in a zip or tar archive.
type Member struct {
	Name   string  // its path, with slashes
	Source *Source // nil for a link; valid until the archive's Source is closed
}

const maxMembers = 1 << 18

// IsHidden reports whether a path with slashes leads through a hidden name, or one like
// _SUCCESS and __MACOSX that tools leave beside their output.
func IsHidden(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return strings.HasPrefix(part, ".") || strings.HasPrefix(part, "_")
	})
}

var noteName = regexp.MustCompile(`(?i)(^|/)(read_?me|licen[cs]e|copying|notice|changelog|citation)(\.txt|\.md)?$`)

// IsNote reports whether a path with slashes is that of a text for people, such as README.txt.
func IsNote(name string) bool { return noteName.MatchString(name) }

// ComparePaths orders paths with slashes as a walk through their folders does.
func ComparePaths(a, b string) int {
	return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
}

// Unpack returns the files of an archive that are not hidden, in the order of their names,
// or nil if the source is no archive. They are copied into one temporary file, so their names
// never reach the file system. Faults that are not an archive's are left for Open to report.
func (s *Source) Unpack(ctx context.Context) ([]Member, error) {
	if s.members != nil {
		return s.members, nil
	}
	t := &Table{}
	defer t.Close()
	c, err := s.recognize(t)
	if err != nil || c.format != "zip" && c.format != "tar" {
		return nil, nil
	}
	if s.section != nil {
		return nil, errors.New("this is an archive inside an archive; unpack the outer one first")
	}
	if s.unpacked, err = spill.NewFile(); err != nil {
		return nil, err
	}
	u := &unpacker{archive: s, ctx: ctx, found: map[string]*Source{}}
	if c.format == "zip" {
		err = u.zip(c.zip)
	} else {
		err = u.tar(c.stream)
	}
	if err != nil {
		return nil, err
	}
	if len(u.found) == 0 {
		return nil, errors.New("the archive has no files but those whose names, or whose folders' names, start with . or _; unpack it and name them")
	}
	for _, name := range slices.SortedFunc(maps.Keys(u.found), ComparePaths) {
		s.members = append(s.members, Member{name, u.found[name]})
	}
	return s.members, nil
}

// onlyMember returns the one file of an archive that is opened as a table.
func (s *Source) onlyMember() (*Source, error) {
	members, err := s.Unpack(context.Background())
	if err != nil {
		return nil, err
	}
	members = slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return m.Source == nil || IsNote(m.Name) })
	if len(members) != 1 {
		return nil, fmt.Errorf("the archive has %d files, and one is wanted here; unpack it and name the file", len(members))
	}
	return members[0].Source, nil
}

type unpacker struct {
	archive *Source
	ctx     context.Context
	found   map[string]*Source // of two members with one name, the later counts, as when they are unpacked
	size    int64              // written so far
}

func memberName(name string) string { return path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:] }

// add copies a member, which is a link if content is nil.
func (u *unpacker) add(name string, content io.Reader) error {
	if len(u.found) == maxMembers {
		return fmt.Errorf("the archive has more files than the limit of %d; unpack it first", maxMembers)
	}
	u.found[name] = nil
	if content == nil {
		return nil
	}
	start := u.size
	r := &expansion{r: content, what: "archive", source: u.archive, total: &u.size}
	for {
		_, err := io.CopyN(u.archive.unpacked, r, 16<<20)
		if errors.Is(err, io.EOF) {
			break
		} else if _, fromArchive := errors.AsType[explained](err); fromArchive {
			return err
		} else if err != nil {
			return spill.ExplainError(err)
		} else if err := u.ctx.Err(); err != nil {
			return err
		}
	}
	size := u.size - start
	u.found[name] = &Source{Size: size, section: io.NewSectionReader(u.archive.unpacked, start, size), archive: u.archive}
	return u.ctx.Err()
}

func (u *unpacker) tar(content io.Reader) error {
	for r := tar.NewReader(content); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, content) // the checksum of its compression is at the end
			return err
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return damaged("archive", err)
		}
		switch name, kind := memberName(header.Name), header.Typeflag; {
		case IsHidden(name):
		case kind == tar.TypeReg || kind == tar.TypeGNUSparse:
			err = u.add(name, r)
		case kind == tar.TypeLink || kind == tar.TypeSymlink:
			err = u.add(name, nil)
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return err
		}
	}
}

func openZip(file *io.SectionReader) (*zip.Reader, error) {
	z, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, damaged("zip archive or workbook", err)
	}
	const bzip2Method = 12
	z.RegisterDecompressor(bzip2Method, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	z.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(maxZstdWindow)))
	return z, nil
}

func (u *unpacker) zip(z *zip.Reader) error {
	for _, f := range z.File {
		if name := memberName(f.Name); !IsHidden(name) && !f.Mode().IsDir() && !strings.HasSuffix(f.Name, `\`) {
			if err := u.zipMember(name, f); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

func (u *unpacker) zipMember(name string, f *zip.File) error {
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return errors.New("it has a password; unpack the archive first")
	}
	if f.Mode()&fs.ModeSymlink != 0 {
		return u.add(name, nil)
	}
	r, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return fmt.Errorf("zip's compression method %d is not read; unpack the archive first", f.Method)
	} else if err != nil {
		return damaged("archive", err)
	}
	defer r.Close()
	return u.add(name, r)
}
