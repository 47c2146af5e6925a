package lsm

import (
	"path/filepath"

	"github.com/waltool/waltool/internal/dbdir"
)

type database struct {
	engine  engine
	dir     dbdir.Directory
	files   listing
	options options // nil if there are none
	backup  *backup // nil unless this is one
	goPort  bool    // the engine is goleveldb

	manifest  *history // never nil, but empty if none can be read
	logDirs   []logDir
	live      []*log // in replay order
	obsolete  []*log
	obstacles []obstacle
	layout    dbdir.Layout
}

// An obstacle is a fault outside the logs that decides what happens on open.
type obstacle struct {
	// clause goes on from "refuses to open, because" or, if opens, from "but".
	clause   string
	opens    bool
	destroys bool
	// strictOnly says that the engine's default mode overlooks it.
	strictOnly bool
}

func (e engine) Open(d dbdir.Directory) dbdir.Database {
	db := &database{engine: e, dir: d, files: list(d.Entries), manifest: newHistory("")}
	if !db.files.isDatabase() {
		if !db.files.has(logFile) || e != levelDB && !d.Certain {
			return nil
		}
		db.openLoose()
		return db
	}
	db.options = readOptions(d.Path, db.files)
	if !d.Certain && db.recognise() != e {
		return nil
	}
	db.open()
	return db
}

func (db *database) openLoose() {
	db.layout.Loose = true
	if db.dir.Certain {
		db.layout.Engine = engines[db.engine].title
	} else {
		db.layout.Engine = "LevelDB, RocksDB or Pebble"
	}
	if db.files.holds(lockName) {
		db.layout.Lock = db.path(lockName)
	}
	db.logDirs = []logDir{{path: db.dir.Path, files: db.files}}
	db.live = db.allLogs()
	db.publishLogs()
}

func (db *database) open() {
	db.layout.Engine, db.layout.Lock = engines[db.engine].title, db.path(lockName)
	if db.goPort = db.isGoLevelDB(); db.goPort {
		db.layout.Engine = "goleveldb"
	}
	if db.backup = findBackup(db.dir.Path); db.backup == nil {
		db.findLogDirs()
	} else { // it holds its own logs, whatever OPTIONS says
		db.layout.Backup, db.logDirs = true, []logDir{{path: db.dir.Path, files: db.files}}
		db.openBackup()
	}
	db.chooseManifest()
	db.checkManifest()
	db.layout.Families = db.manifest.describeFamilies()
	db.sortLogs()
	db.checkLogNumbers()
	db.checkTrackedLogs()
	db.checkPredecessors()
	db.checkFirstLog()
	db.noteSetAside()
	db.publishLogs()
}

func (db *database) Layout() *dbdir.Layout { return &db.layout }

func (db *database) path(name string) string { return filepath.Join(db.dir.Path, name) }

func (db *database) note(path, code, message string) {
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{Path: path, Code: code, Message: message})
}

// fault reports damage, which repair mends only if there is a fix.
func (db *database) fault(path, code, message string, fix ...dbdir.Edit) {
	db.layout.Findings = append(db.layout.Findings, dbdir.Finding{Path: path, Code: code, Error: true, Message: message, Fix: fix})
}

func (db *database) obstruct(o obstacle) { db.obstacles = append(db.obstacles, o) }
