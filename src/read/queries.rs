//! The queries of a script or a folder. They wait for its end, since an unnamed one must not take a later one's name.

use crate::error::{Result, fail};
use crate::model::{Id, Model, Set, check_name};
use crate::runtime::Control;

#[derive(Default)]
pub struct Queries {
    list: Vec<(Option<String>, Id)>,
    taken: Set<String>,
}

impl Queries {
    pub fn named(&mut self, name: String, query: Id) -> Result<()> {
        check_name(&name)?;
        if !self.taken.insert(name.clone()) {
            fail!(Invalid, "two queries are named `{name:.60}`; choose another name");
        }
        self.list.push((Some(name), query));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn unnamed(&mut self, query: Id) {
        self.list.push((None, query));
    }

    /// Calls each unnamed query `query_N` after its position, or after the next number that is free.
    pub fn add_to(self, model: &mut Model, control: &Control) -> Result<()> {
        control.fits(model.terms.bytes() + 128 * self.list.len())?;
        let mut number = 0;
        for (index, (name, query)) in self.list.into_iter().enumerate() {
            control.tick()?;
            let name = name.unwrap_or_else(|| {
                number = number.max(index);
                loop {
                    number += 1;
                    let name = format!("query_{number}");
                    if !self.taken.contains(&name) {
                        return name;
                    }
                }
            });
            model.add_query(&name, query)?;
        }
        Ok(())
    }
}
