//! Sums `Σ w wᵀ` over many rows `w`, which is most of the filter's arithmetic.

use dynvis_lanes::{Lanes, Pack, Quad, store_all};

/// Rows that are gathered before they are multiplied, so that the sums stay in registers.
const BATCH: usize = 24;
/// The sums are formed in tiles of this many rows by this many columns.
const TILE: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct NormalEquations {
    /// By column.
    batch: Vec<[Quad; BATCH]>,
    filled: usize,
    tiles: usize,
    sums: Vec<[[Quad; TILE]; TILE]>,
}

impl NormalEquations {
    pub fn with_capacity(columns: usize) -> Self {
        let tiles = columns.div_ceil(TILE);
        let batch = vec![Default::default(); tiles * TILE];
        Self { batch, filled: 0, tiles: 0, sums: vec![Default::default(); tiles * (tiles + 1) / 2] }
    }

    pub fn reset(&mut self, columns: usize) {
        self.tiles = columns.div_ceil(TILE);
        self.filled = 0;
        self.sums[..self.tiles * (self.tiles + 1) / 2].fill(Default::default());
        self.batch[columns..self.tiles * TILE].fill(Default::default());
    }

    /// Sets one column of the next `N` rows; `N` divides the batch.
    #[inline(always)]
    pub fn set<R: Lanes<Quad>, const N: usize>(&mut self, column: usize, rows: [R; N]) {
        let entries = &mut self.batch[column][self.filled..self.filled + N];
        for i in 0..N {
            entries[i] = rows[i].store();
        }
    }

    /// Multiplies the next two rows by a square root of the symmetric `[xx, xy, yy]`.
    #[inline(always)]
    pub fn whiten_pair<R: Lanes<Quad>>(&mut self, zero: R, columns: usize, [xx, xy, yy]: [R; 3]) {
        let first = xx.sqrt();
        let cross = xy / (first + f64::MIN_POSITIVE);
        let second = (yy - cross * cross).max(zero).sqrt();
        for column in &mut self.batch[..columns] {
            let pair = &mut column[self.filled..self.filled + 2];
            let (x, y) = (zero.load(&pair[0]), zero.load(&pair[1]));
            (pair[0], pair[1]) = ((first * x).add_product(cross, y).store(), (second * y).store());
        }
    }

    /// Moves past `rows` rows whose columns are all set.
    #[inline(always)]
    pub fn advance<R: Lanes<Quad>>(&mut self, zero: R, rows: usize) {
        self.filled += rows;
        if self.filled == BATCH {
            self.flush(zero);
        }
    }

    /// Adds the gathered rows to the sums.
    #[inline(always)]
    pub fn flush<R: Lanes<Quad>>(&mut self, zero: R) {
        let rows = self.filled.min(BATCH);
        let groups = &self.batch.as_chunks::<TILE>().0[..self.tiles];
        let mut tiles = self.sums.iter_mut();
        for (index, left) in groups.iter().enumerate() {
            for (right, tile) in groups[..=index].iter().zip(&mut tiles) {
                let mut sums =
                    [zero.load_all(&tile[0]), zero.load_all(&tile[1]), zero.load_all(&tile[2])];
                for row in 0..rows {
                    for i in 0..TILE {
                        for j in 0..TILE {
                            sums[i][j] = sums[i][j]
                                .add_product(zero.load(&left[i][row]), zero.load(&right[j][row]));
                        }
                    }
                }
                for i in 0..TILE {
                    tile[i] = store_all(sums[i]);
                }
            }
        }
        self.filled = 0;
    }

    /// Hands over the first `rows` rows of the flushed sum, on and below the diagonal.
    #[inline(always)]
    pub fn for_each(&self, rows: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let mut tiles = self.sums.iter();
        for top in (0..rows).step_by(TILE) {
            for (left, tile) in (0..=top).step_by(TILE).zip(&mut tiles) {
                for (row, sums) in (top..rows).zip(tile) {
                    for (column, sum) in (left..row + 1).zip(sums) {
                        visit(row, column, sum.sum());
                    }
                }
            }
        }
    }
}
