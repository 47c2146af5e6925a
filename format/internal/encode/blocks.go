package encode

// EndInBlocks returns where a record of size bytes ends, if it is written from the
// offset at on in fragments with a header each that cross no block's end.
func EndInBlocks(at int64, size, header, block int) int64 {
	for {
		room := block - int(at%int64(block))
		if room >= header+size {
			return at + int64(header+size)
		}
		size -= max(room-header, 0)
		at += int64(room)
	}
}
