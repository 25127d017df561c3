package runfolder

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// setDirect has a file's writes bypass the page cache, or use it again. Only the usual local
// file systems qualify, since over a network each such write would wait for a round trip.
func setDirect(file *os.File, on bool) error {
	var system unix.Statfs_t
	if on && (unix.Fstatfs(int(file.Fd()), &system) != nil || system.Type != unix.EXT4_SUPER_MAGIC && system.Type != unix.XFS_SUPER_MAGIC) {
		return errors.ErrUnsupported
	}
	flags, err := unix.FcntlInt(file.Fd(), unix.F_GETFL, 0)
	if err != nil {
		return err
	}
	if flags &^= unix.O_DIRECT; on {
		flags |= unix.O_DIRECT
	}
	_, err = unix.FcntlInt(file.Fd(), unix.F_SETFL, flags)
	return err
}
