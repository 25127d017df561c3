package worker_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"example.com/dyad/internal/kafka/kafkatest"
	"example.com/dyad/internal/settings"
	"example.com/dyad/internal/testenv"
	"example.com/dyad/internal/worker/doctor"
	"example.com/dyad/matcher"
)

// examine checks that the doctor's findings, but for those that are OK, are just the wanted
// ones. Each of those is a status, and words from the finding and its fix, with | between them.
func (r *rig) examine(want ...string) *doctor.Report {
	r.t.Helper()
	s, err := settings.Load(settings.Sources{Flags: append(r.Settings(), r.set...)})
	must(r.t, err)
	config, err := s.Matcher(matcher.Config{}, zerolog.Nop())
	must(r.t, err)
	report := doctor.Examine(r.t.Context(), s, config, r.dir)
	if wantOK := !strings.Contains(strings.Join(want, ""), "problem|"); report.OK != wantOK {
		r.t.Errorf("OK is %t", report.OK)
	}
	for _, f := range report.Findings {
		i := slices.IndexFunc(want, func(words string) bool {
			return !slices.ContainsFunc(strings.Split(words, "|"), func(word string) bool { return !strings.Contains(fmt.Sprint(f), word) })
		})
		if i >= 0 && f.Fix != "" {
			want = slices.Delete(want, i, i+1)
		} else if f.Status != doctor.OK {
			r.t.Errorf("unexpected: %+v", f)
		}
	}
	if len(want) > 0 {
		r.t.Errorf("not found: %q in %+v", want, report.Findings)
	}
	return report
}

func TestTheDoctorChangesNothing(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r := &rig{Cluster: c, t: t, dir: filepath.Join(t.TempDir(), "new")}
		r.examine()
		topics, err := c.Admin.ListTopics(t.Context())
		must(t, err)
		groups, err := c.Admin.ListGroups(t.Context())
		must(t, err)
		if _, err := os.Stat(r.dir); err == nil || strings.Contains(fmt.Sprint(topics.Names(), groups.Groups()), c.Group) {
			t.Errorf("there is now a folder, a topic or a group")
		}

		w := r.start(r.options())
		r.awaitReadiness(w, 200, "ready")
		r.sendPair("before")
		if text := fmt.Sprint(r.examine().Findings); !strings.Contains(text, "2 of the latest 2 records can be read") || !strings.Contains(text, "input.location=vector") {
			t.Errorf("it does not say how records are read: %s", text)
		}
		r.sendPair("after")
		if strings.Count(r.log.String(), "took over") != 1 {
			t.Error("the worker was disturbed")
		}
	})
}

func TestTheDoctorFindsEachFaultWithItsFix(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r := newRig(t, c, 2, "rules.opposite_sides=true", deadline)
		r.examine("warning|there is no penalty|set cost.penalty", "warning|has no records|send a few requests")
		r.set = append(r.set, "cost.penalty=300")
		must(t, r.drain())

		var records []*kgo.Record
		for i := range 8 {
			records = append(records, &kgo.Record{Partition: int32(i % 2), Value: []byte(`{"pool":"city","side":"rider","lat":52.2,"lon":21}`)})
		}
		records[7].Value = []byte(`{"pool":"city","lat":152.2,"lon":21}`)
		r.Produce(records, kgo.RecordPartitioner(kgo.ManualPartitioner()))
		var lost kadm.Offsets
		lost.AddOffset(c.Requests, 0, 1, -1)
		_, err := c.Admin.DeleteRecords(t.Context(), lost)
		must(t, err)
		r.Configure(c.Outcomes, "cleanup.policy=compact", "max.message.bytes=9000")
		r.Configure(c.Group+".state", "retention.ms=60000")
		r.dir = t.TempDir()
		must(t, os.WriteFile(filepath.Join(r.dir, "notes"), nil, 0o666))
		r.examine("problem|cleanup.policy=compact|set it to delete", "warning|max.message.bytes=9000|raise it to 65536", "problem|retention.ms=60000|set it to -1",
			"problem|offsets 0 to 0 fell out|--accept-gap", "warning|1 of the latest 7|bad_location|152.2", "problem|split over partitions|city|kafka.rekey",
			"problem|other files in it|choose a new or empty folder")

		r.dir, r.set = "gs://bucket/run", []string{"kafka.brokers=" + testenv.DeadAddress(t)}
		r.examine("problem|cannot reach Kafka|check kafka.brokers", "problem|gs://")
	})
}

func TestTheDoctorWarnsOfATransactionThatStaysOpen(t *testing.T) {
	kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
		r := newRig(t, c, 1, "kafka.session_timeout=6s")
		r.sendJSON(`{"vector":[1]}`)
		abort := r.openTransaction()
		r.examine("warning|partition 0 has had a transaction open|offsets 1 to 1|transaction.timeout.ms")
		abort()
		r.examine()
	})
}

func TestTheDoctorFindsWhatATakeoverWouldRefuse(t *testing.T) {
	remove := func(r *rig, topic string) {
		_, err := r.Admin.DeleteTopic(r.t.Context(), topic)
		must(r.t, err)
		kafkatest.Eventually(r.t, "the topic is gone", func() bool {
			topics, err := r.Admin.ListTopics(r.t.Context())
			return err == nil && !topics.Has(topic)
		})
	}
	recreate := func(r *rig) {
		remove(r, r.Requests)
		r.Create(r.Requests, 1)
		r.sendJSON(`{"vector":[1]}`, `{"vector":[1]}`, `{"vector":[1]}`)
	}
	for _, test := range []struct {
		name   string
		rekey  bool
		change func(*rig)
		want   string
	}{
		{"a recreated topic", false, recreate, "deleted and created again|--accept-gap"},
		// Apache Kafka deletes a topic's offsets with it, and the embedded broker may not, so the causes differ.
		{"a recreated topic under re-keying", true, recreate, ".requests partition 0|--accept-gap"},
		{"a deleted copy", true, func(r *rig) { remove(r, r.Group+".rekeyed") }, ".rekeyed partition 0|was deleted|--accept-gap"},
		{"a deleted state topic", false, func(r *rig) { remove(r, r.Group+".state"); r.dir = r.t.TempDir() }, ".state is gone|--accept-gap"},
		{"an emptied state topic", false, func(r *rig) { r.Replace(r.Group+".state", nil); r.dir = r.t.TempDir() }, ".state is gone|--accept-gap"},
		{"another group's folder", false, func(r *rig) { r.set = append(r.set, "kafka.group="+r.Group+"b") }, "not in the past|give --out a new folder"},
		{"re-keying turned off", true, func(r *rig) { r.set = nil }, "cannot be turned off|set kafka.rekey=true"},
		{"re-keying turned on", false, func(r *rig) { r.set = []string{"kafka.rekey=true"} }, ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			kafkatest.Each(t, func(t *testing.T, c *kafkatest.Cluster) {
				r := newRig(t, c, 1, fmt.Sprint("kafka.rekey=", test.rekey))
				r.sendJSON(`{"vector":[1]}`, `{"vector":[1]}`)
				must(t, r.drain())
				r.examine()
				test.change(r)
				if test.want == "" {
					r.examine()
					must(t, r.drain())
					return
				}
				r.examine("problem|" + test.want)
				r.mustFail(r.drain(), strings.Split(test.want, "|")...)
			})
		})
	}
}

func TestTheDoctorFindsSettingsThatAWorkerCouldNotStartWith(t *testing.T) {
	t.Parallel()
	r := embeddedRig(t, 1)
	r.sendJSON(`{"vector":[1]}`)
	for _, timeout := range []string{"5s", "31m"} {
		r.set = []string{"kafka.session_timeout=" + timeout}
		r.examine("warning|kafka.session_timeout is " + timeout + "|group.min.session.timeout.ms")
	}
	r.dir, r.set = "s3://a/", []string{"kafka.brokers=", "kafka.listen=" + testenv.DeadAddress(t)} // no bucket can have that name
	r.examine("warning|for development only", "problem|keeps its topics in the run folder|set kafka.brokers")
}

func TestTheDoctorOnlyWarnsOfACompactedRequestTopic(t *testing.T) {
	t.Parallel()
	r := embeddedRig(t, 1)
	r.sendJSON(`{"vector":[1]}`)
	r.Configure(r.Requests, "cleanup.policy=compact")
	r.examine("warning|" + r.Requests + " has cleanup.policy=compact|set it to delete")
}
