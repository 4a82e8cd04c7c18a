//! Cases from a CSV table of any length.

use std::io::Read;

use cpbl_base::{Cause, Fault, Sources, nearest, parallel};
use cpbl_text::{Cell, Table, TableStream};

use super::{Observed, observe};
use crate::columns::{Columns, RowReader};
use crate::{Case, Error, Model, Program, Question, Result, Warning};

/// About how many answers and observations one batch holds, which bounds its memory.
const CELLS_PER_BATCH: usize = 1 << 16;
/// One block of lanes.
const LEAST_ROWS_PER_THREAD: usize = 8;

/// A CSV table with one row of evidence for each case, read as it arrives and in constant memory.
///
/// A column is headed by an atom and holds truth values, or by a predicate of one argument and holds
/// that argument. An empty cell is unobserved.
///
/// ```
/// use cpbl::{CaseTable, Program, Question};
///
/// let program = Program::new().text("lawn.pl", "beta(2, 8)::rain. beta(3, 7)::hose. wet :- rain ; hose.");
/// let csv = "id,wet,hose\nmonday,yes,\ntuesday,no,yes\n";
/// let table = CaseTable::open(&program, "week.csv", csv.as_bytes(), &[])?;
/// let model = table.make_observable(program.query("rain")).compile()?;
/// let mut impossible = Vec::new();
/// for batch in table.answer(&model, &Question::new())? {
///     impossible.extend(batch?.iter().filter(|case| !case.is_possible()).map(|case| case.ids()[0].clone()));
/// }
/// assert_eq!(impossible, ["tuesday"]);
/// # Ok::<(), cpbl::Error>(())
/// ```
pub struct CaseTable<R> {
    stream: TableStream<R>,
    columns: Columns,
    /// The position and the name of each column that is passed through.
    ids: Vec<(usize, String)>,
}

impl<R: Read> CaseTable<R> {
    /// Reads the header, and matches it to the program's predicates. Messages call the table `name`.
    ///
    /// The `id_columns` are passed through instead. So is a column without a name, and one called `id`
    /// unless the program has a predicate of that name.
    pub fn open(program: &Program, name: &str, reader: R, id_columns: &[&str]) -> Result<Self> {
        let (predicates, mut sources) = (program.outline()?.predicates, Sources::default());
        let is_atom = Columns::recogniser(&predicates);
        let is_id = |name: &str| {
            id_columns.iter().any(|id| name == *id || Table::same_name(name, id))
                || (Table::same_name(name, "id") && !is_atom(name))
        };
        let stream = TableStream::open(name, reader, |name| is_id(name) || is_atom(name), &mut sources)
            .map_err(|fault| Error::new(&fault, &sources))?;
        let (mut header, error) = (stream.header().to_vec(), |fault| Error::new(&fault, &sources));
        let is_there =
            |id: &str| header.iter().any(|cell| *cell.text == *id || Table::same_name(&cell.text, id));
        if let Some(id) = id_columns.iter().find(|id| !is_there(id)) {
            return Err(error(no_such_column(id, &header)));
        }
        let is_passed = |name: &str| Columns::is_unnamed(name) || is_id(name);
        let passed = header.iter_mut().enumerate().filter(|(_, cell)| is_passed(&cell.text));
        let ids = passed.map(|(position, cell)| (position, std::mem::take(&mut cell.text).into())).collect();
        let columns = Columns::new(&header, &predicates).map_err(|fault| error(offer_passing(fault)))?;
        Ok(Self { stream, columns, ids })
    }

    /// The names of the columns that are passed through to [`Case::ids`].
    pub fn id_columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ids.iter().map(|(_, name)| name.as_str())
    }

    /// The program with every atom of the table [`observable`](Program::observable).
    pub fn make_observable(&self, program: Program) -> Program {
        self.columns.goals().fold(program, |program, goal| program.observable(&goal))
    }

    /// The cases in batches, in the order of the rows. The first error is the last item.
    ///
    /// The model must come from [`make_observable`](Self::make_observable). See [`Model::answer_cases`].
    pub fn answer(
        self,
        model: &Model,
        question: &Question,
    ) -> Result<impl Iterator<Item = Result<Vec<Case>>>> {
        let error = |fault| model.ground.error(fault);
        self.columns.atoms().try_for_each(|atom| model.observable(atom).map(drop)).map_err(error)?;
        let common = model.observed(&question.observations).map_err(error)?;
        let cells = 1 + common.len() / 8 + model.queries().len();
        let size = (CELLS_PER_BATCH / cells).max(LEAST_ROWS_PER_THREAD * parallel::threads());
        let reader = self.columns.bind(&model.ground.grounding);
        let mut rows = Some(Rows { table: self, reader, common, stretch: None, next: 0, warning: None });
        Ok(std::iter::from_fn(move || {
            let mut open = rows.take()?;
            let read = open.read(size).map_err(|fault| Error::new(&fault, open.table.stream.sources()));
            let batch = read.transpose()?.and_then(|read| {
                let (ids, observed): (Vec<_>, _) = read.into_iter().unzip();
                let mut cases = model.cases(question, observed).map_err(error)?;
                cases.iter_mut().zip(ids).for_each(|(case, ids)| case.ids = ids);
                if let Some(first) = cases.first_mut() {
                    first.table_warning = open.warning.take();
                }
                Ok(cases)
            });
            rows = batch.is_ok().then_some(open);
            Some(batch)
        }))
    }
}

fn no_such_column(id: &str, header: &[Cell]) -> Fault {
    let help = nearest(id, header.iter().map(|cell| &cell.text))
        .map_or("name a column as its header does".into(), |similar| format!("did you mean `{similar}`?"));
    Fault::new(format!("the table has no column `{id}`"))
        .at(header[0].span.to(header[header.len() - 1].span), "its header")
        .help(help)
}

fn offer_passing(fault: Fault) -> Fault {
    match fault.help.clone().filter(|_| fault.places.len() == 1) {
        Some(help) => fault.because(Cause::UnreadableColumn { help }),
        None => fault,
    }
}

/// A row's ids and its observations.
type Row = (Vec<String>, Observed);

struct Rows<R> {
    table: CaseTable<R>,
    reader: RowReader,
    /// What holds in every row.
    common: Vec<Option<bool>>,
    stretch: Option<Table>,
    /// The first row of the stretch that is still to be read.
    next: usize,
    /// It waits for the next case.
    warning: Option<Warning>,
}

impl<R: Read> Rows<R> {
    /// Up to `most` rows. It waits for input only when it has none.
    fn read(&mut self, most: usize) -> cpbl_base::Result<Option<Vec<Row>>> {
        while self.stretch.as_ref().is_none_or(|stretch| self.next == stretch.rows.len()) {
            let Some(stretch) = self.table.stream.next_rows()? else { return Ok(None) };
            (self.stretch, self.next) = (Some(stretch), 0);
            if let Some(warning) = self.table.stream.take_warning() {
                self.warning = Some(Warning::new(&warning, self.table.stream.sources()));
            }
        }
        let rows = self.stretch.iter().flat_map(|it| (self.next..it.rows.len()).map(|row| &it.rows[row]));
        let read = |cells: &[Cell]| {
            let mut observed = Some(self.common.clone());
            self.reader.read(cells, |position, value| observe(&mut observed, position, value))?;
            Ok((self.table.ids.iter().map(|&(column, _)| cells[column].text.to_string()).collect(), observed))
        };
        let rows: Vec<_> = rows.take(most).collect();
        self.next += rows.len();
        // Where cases have ids, a row with nothing in it is only a gap.
        let is_case =
            |cells: &&[Cell]| self.table.ids.is_empty() || cells.iter().any(|it| !it.text.is_empty());
        rows.into_iter().filter(is_case).map(read).collect::<Result<_, _>>().map(Some)
    }
}
