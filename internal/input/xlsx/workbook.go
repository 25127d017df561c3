// Package xlsx reads the sheets of an Excel workbook a row at a time, with dates as dates.
//
// It reads only values and number formats. The libraries that also write workbooks tell a
// cell's format only after loading its whole sheet into memory.
package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Workbook is an open workbook.
type Workbook struct {
	Sheets []string // their names, in order; charts are not among them

	open    func(part string) (io.ReadCloser, error)
	parts   []string // for each sheet
	shared  sharedStrings
	styles  []numberFormat // by a cell's style
	epoch04 bool           // days count from 1904, as on old Macs
}

// MainPart is the member of a zip archive that makes it a workbook.
const MainPart = "xl/workbook.xml"

// Open reads all but the sheets. open returns a member of the workbook's archive, and
// must limit its size.
func Open(open func(part string) (io.ReadCloser, error)) (*Workbook, error) {
	w := &Workbook{open: open}
	var book struct {
		Properties struct {
			Date1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := w.decode(MainPart, &book); err != nil {
		return nil, err
	}
	if err := w.decode("xl/_rels/workbook.xml.rels", &links); err != nil {
		return nil, err
	}
	w.epoch04 = book.Properties.Date1904 == "1" || book.Properties.Date1904 == "true"
	sheetParts := map[string]string{}
	for _, link := range links.List {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		var err error
		switch path.Base(link.Type) {
		case "worksheet":
			sheetParts[link.ID] = part
		case "styles":
			err = w.readStyles(part)
		case "sharedStrings":
			err = w.readSharedStrings(part)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, sheet := range book.Sheets {
		if part, ok := sheetParts[sheet.ID]; ok {
			w.Sheets, w.parts = append(w.Sheets, sheet.Name), append(w.parts, part)
		}
	}
	return w, nil
}

// ErrTooLarge is wrapped by the error for a workbook that is beyond a limit, but may be sound.
var ErrTooLarge = errors.New("save the sheet as CSV")

// part is an XML member of the archive that is being read.
type part struct {
	*xml.Decoder
	io.Closer
	r    io.Reader
	left int // the bytes that may be read before the next call of allow
}

// maxHeld bounds the XML that is held in memory at once: a row, a string, or a part that is read whole.
const maxHeld = 32 << 20

func (p *part) allow() { p.left = maxHeld }

func (p *part) Read(b []byte) (int, error) {
	n, err := p.r.Read(b)
	p.left -= n
	if p.left < 0 {
		return 0, fmt.Errorf("a row or a list of styles in the workbook is larger than the limit of %d MiB; %w", maxHeld>>20, ErrTooLarge)
	}
	return n, err
}

func (w *Workbook) openPart(name string) (*part, error) {
	r, err := w.open(name)
	if err != nil {
		return nil, err
	}
	p := &part{Closer: r, r: transform.NewReader(r, unicode.BOMOverride(transform.Nop)), left: maxHeld}
	p.Decoder = xml.NewDecoder(p)
	p.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // UTF-16 has a byte-order mark
	return p, nil
}

func (w *Workbook) decode(name string, into any) error {
	p, err := w.openPart(name)
	if err != nil {
		return err
	}
	defer p.Close()
	return p.Decode(into)
}

// token returns the next token inside the root element. Unlike Token, RawToken keeps no
// stack of open elements, which a part could make endless.
func (p *part) token() (xml.Token, error) {
	token, err := p.RawToken()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return token, err
}

// finish reads to the end of the part, where the archive verifies its checksum.
func (p *part) finish() error {
	_, err := io.Copy(io.Discard, p.r)
	return err
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
