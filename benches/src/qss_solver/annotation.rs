//! The `experiment` annotation, in which QSS Solver takes all its settings.

/// A model's text, taken apart around its settings.
#[derive(Clone)]
pub(super) struct Annotated {
    before: String,
    settings: Vec<(String, String)>,
    after: String,
}

impl Annotated {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (before, rest) = text.rsplit_once("experiment(")?;
        let (list, after) = rest.split_once(')')?;
        let mut depth = 0;
        let is_separator = |character| {
            depth += i32::from(character == '{') - i32::from(character == '}');
            character == ',' && depth == 0
        };
        let pairs = list.split(is_separator).filter_map(|it| it.split_once('='));
        let settings = pairs.map(|(key, value)| (key.trim().into(), value.trim().into())).collect();
        Some(Self { before: before.into(), settings, after: after.into() })
    }

    /// The value of a key, without its braces.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        let (_, value) = self.settings.iter().find(|it| it.0 == key)?;
        Some(value.trim_matches(['{', ' ', '}']))
    }

    pub(super) fn remove(&mut self, key: &str) {
        self.settings.retain(|it| it.0 != key);
    }

    pub(super) fn set(&mut self, key: &str, value: impl ToString) {
        self.remove(key);
        self.settings.push((key.into(), value.to_string()));
    }

    pub(super) fn text(&self) -> String {
        let pairs = self.settings.iter().map(|(key, value)| format!("{key}={value}"));
        format!("{}experiment({}){}", self.before, Vec::from_iter(pairs).join(",\n"), self.after)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_setting_is_replaced_and_the_rest_is_kept() {
        let text =
            "annotation(experiment(StopTime = 1, MMO_Output={u[1,2], v}, Tolerance={ 1e-3}));";
        let mut annotated = super::Annotated::parse(text).unwrap();
        assert_eq!(annotated.get("Tolerance"), Some("1e-3"));
        annotated.set("StopTime", 2);
        annotated.remove("Tolerance");
        assert_eq!(
            annotated.text(),
            "annotation(experiment(MMO_Output={u[1,2], v},\nStopTime=2));"
        );
    }
}
