//! What users do with registers: read, write, apply a file, select, dump, compare, watch and undo.

mod apply;
mod difference;
mod dump;
mod export;
mod loops;
mod poke;
mod select;
mod sequences;
mod undo;
mod verify;
mod watch;
mod write;

pub use apply::{
    Applied, StartPart, WriteOrigin, apply, apply_part, check_file, check_names_in, dump_of_file,
};
pub use difference::{ByteMarks, Difference, ValuePair};
pub use dump::{
    Behaviour, Comparison, Dump, NamedDump, board_of_files, check_sensor_is_known, read_to_compare,
    read_to_save,
};
pub use export::list_writes;
pub use loops::running_loop;
pub use poke::{
    PokeOptions, ReadBack, Reading, RegisterOp, check_guards, check_names, check_operations,
    check_persistence, poke,
};
pub use select::{RegisterPattern, check_pattern, check_patterns, read_matching};
pub use sequences::{run_sequence, step_for_sequence};
pub use undo::{NetChange, UndoHistory, UndoMark};
pub use watch::{Change, ChangeOutput, RegisterWatcher, WatchOptions};
pub use write::{WriteOutcome, carry_out};
