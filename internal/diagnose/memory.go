package diagnose

// MaxOps is the scan.Options.MaxOps of every command that reads operations.
const MaxOps = 16 << 10
