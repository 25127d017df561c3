package bucket

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const urlStart = "s3://"

// A scheme has two letters or more, since one alone is a drive on Windows.
var schemePattern = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]+://`)

func schemeOf(path string) string { return strings.ToLower(schemePattern.FindString(path)) }

// IsURL reports whether a path is an s3:// URL.
func IsURL(path string) bool { return schemeOf(path) == urlStart }

// CheckPath refuses a URL of another scheme than s3://, or a mistyped one, which would otherwise be
// taken for a local folder with a colon in its name.
func CheckPath(path string) error {
	trimmed := strings.TrimSpace(path)
	switch scheme := schemeOf(trimmed); {
	case scheme == urlStart && !IsURL(path):
		return errors.New("there is a space before " + urlStart + "; leave it out")
	case scheme == urlStart:
		_, _, err := parseURL(path)
		return err
	case scheme != "": // the rest is not shown, as it may hold a password
		return fmt.Errorf("the scheme %s is not supported; give a local path, or s3://BUCKET/PREFIX "+
			"(with AWS_ENDPOINT_URL for another store that speaks S3)", scheme)
	case strings.HasPrefix(strings.ToLower(trimmed), "s3:"):
		return errors.New("a path that starts with s3: lacks a slash or two; write s3://BUCKET/PREFIX, or put ./ before a local path")
	}
	return nil
}

// CheckLocal refuses any URL, where only a local path will do.
func CheckLocal(path string) error {
	if scheme := schemeOf(strings.TrimSpace(path)); scheme != "" {
		return fmt.Errorf("the scheme %s is not supported here; give a local path", scheme)
	}
	return nil
}

// Join adds a name to a local path or to a URL.
func Join(path, name string) string {
	if !IsURL(path) {
		return filepath.Join(path, name)
	}
	return strings.TrimRight(strings.TrimRight(path, "/")+"/"+filepath.ToSlash(name), "/")
}

// parseURL splits an s3:// URL. As in the AWS command line, the key is not percent-encoded.
func parseURL(url string) (bucket, key string, err error) {
	bucket, key, _ = strings.Cut(strings.TrimRight(url[len(urlStart):], "/"), "/")
	if strings.ContainsAny(bucket, ":@") {
		return "", "", fmt.Errorf("an %s URL takes no host or password; write s3://BUCKET/PREFIX, and set AWS_ENDPOINT_URL and AWS_ACCESS_KEY_ID", urlStart)
	}
	if s3utils.CheckValidBucketName(bucket) != nil {
		return "", "", fmt.Errorf("%s: %q cannot be the name of a bucket; write s3://BUCKET/PREFIX", url, bucket)
	}
	if key != "" && slices.ContainsFunc(strings.Split(key, "/"), func(part string) bool { return part == "" || part == "." || part == ".." }) {
		return "", "", fmt.Errorf("%s: stores differ in how they read //, . and .. in a name; leave them out", url)
	}
	return bucket, key, nil
}
