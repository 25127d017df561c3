package kafka

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestALoweredBatchLimitRisesAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := &Client{lowered: make(map[string]loweredLimit)}
		c.lowerBatchLimit("topic", 1000)
		c.lowerBatchLimit("topic", 2000) // for a batch that was packed earlier
		time.Sleep(loweredFor - time.Second)
		if got := c.batchLimit("topic"); got != 1000 {
			t.Errorf("the lowered limit is %d, want 1000", got)
		}
		time.Sleep(time.Second)
		if got := c.batchLimit("topic"); got != MaxValueBytes {
			t.Errorf("later the limit is %d, want %d", got, MaxValueBytes)
		}
	})
}
