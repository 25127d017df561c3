package xlsx

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"regexp"
	"strconv"
	"unicode/utf8"
)

// sharedStrings holds the texts that cells refer to by number.
type sharedStrings struct {
	text []byte
	ends []uint32
}

const maxSharedBytes = 1 << 30

func (s *sharedStrings) get(number []byte) ([]byte, error) {
	i, err := strconv.Atoi(string(number))
	switch {
	case err != nil || i < 0 || i >= len(s.ends):
		return nil, fmt.Errorf("a cell refers to text %.20q of %d", number, len(s.ends))
	case i == 0:
		return s.text[:s.ends[0]], nil
	}
	return s.text[s.ends[i-1]:s.ends[i]], nil
}

func (w *Workbook) readSharedStrings(name string) error {
	p, err := w.openPart(name)
	if err != nil {
		return err
	}
	defer p.Close()
	for s := &w.shared; len(s.text)+4*len(s.ends) < maxSharedBytes; p.allow() {
		token, err := p.token()
		if err != nil {
			return err
		}
		if e, ok := token.(xml.EndElement); ok && e.Name.Local == "sst" {
			return p.finish()
		}
		if e, ok := token.(xml.StartElement); ok && e.Name.Local == "si" {
			text, err := p.text("si")
			if err != nil {
				return err
			}
			s.text = append(s.text, text...)
			s.ends = append(s.ends, uint32(len(s.text)))
		}
	}
	return fmt.Errorf("the workbook's text is larger than the limit of 1 GiB; %w", ErrTooLarge)
}

// text reads to the end of a cell or a shared string, and returns its value. Formulas and
// phonetic guides are no part of that.
func (p *part) text(element string) (text []byte, _ error) {
	inValue, inGuide := false, false
	for {
		token, err := p.token()
		switch t := token.(type) {
		case nil:
			return nil, err
		case xml.StartElement:
			inGuide = inGuide || t.Name.Local == "rPh"
			inValue = !inGuide && (t.Name.Local == "v" || t.Name.Local == "t")
		case xml.CharData:
			if inValue {
				text = append(text, t...)
			}
		case xml.EndElement:
			if t.Name.Local == element {
				return unescape(text), nil
			}
			inValue, inGuide = false, inGuide && t.Name.Local != "rPh"
		}
	}
}

// escape is how a workbook spells a character that XML cannot hold.
var escape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func unescape(text []byte) []byte {
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	return escape.ReplaceAllFunc(text, func(match []byte) []byte {
		code, _ := strconv.ParseUint(string(match[2:6]), 16, 16) // the pattern has checked it
		return utf8.AppendRune(nil, rune(code))
	})
}
