//! What one heading says about its column. Besides English, it knows the main words of eight languages.

use crate::tables::Radix;
use crate::tables::columns::ColumnRole;

/// Each constant is a list of words, in lower case.
const COMMENT: &str = "comment comments description desc note notes remark remarks meaning purpose function explanation \
    kommentar beschreibung bemerkung commentaire remarque comentario descripción commento descrizione comentário \
    descrição комментарий описание примечание 注释 备注 说明 描述 コメント 備考 説明";
const NOT_CURRENT: &str = "default reset por old previous standard standardwert défaut defaut defecto predefinito \
    padrão умолчанию 默认 复位 初期 デフォルト";
const BOOKKEEPING: &str =
    "no nr n num number row line step item seq date author rev revision version category group";
const DEVICE: &str = "device dev slave i2c sccb chip sid gerät geräteadresse esclave dispositivo устройство 设备 从机 デバイス";
const MASK: &str = "mask bitmask maske bitmaske masque máscara mascara maschera маска 掩码 マスク";
const WAIT: &str = "delay wait sleep pause verzögerung wartezeit délai delai attente retardo espera ritardo attesa \
    atraso задержка пауза 延时 延迟 等待 遅延 待ち";
const VALUE: &str = "value val data regval wert daten registerwert valeur donnée données valor dato datos valore \
    значение данные 值 数据 値 データ";
const ADDRESS: &str = "address addr adr subaddress subaddr regaddr adresse registeradresse dirección direccion \
    indirizzo endereço адрес 地址 アドレス";
const REGISTER: &str = "register reg registre registro registrador регистр 寄存器 レジスタ";
const NAME: &str = "name registername nom nombre nome имя название 名称 名前";
const FIELD: &str = "field fields bitfield feld bitfeld champ campo поле 字段 フィールド";
const BITS: &str = "bit bits bitrange bitposition бит биты 位 ビット";
const PAGE: &str = "page bank seite página pagina banque banco страница банк 页 ページ バンク";
const SIZE: &str = "width size length len bytes count type format min max";

const UNITS: [(&str, &str); 5] = [
    ("ms", "ms msec msecs millis millisecond milliseconds millisekunden мс 毫秒 ミリ秒"),
    ("us", "us µs usec usecs µsec micros microsecond microseconds mikrosekunden мкс 微秒 マイクロ秒"),
    ("ns", "ns nsec nanosecond nanoseconds"),
    ("min", "min minute minutes"),
    ("s", "s sec secs second seconds sekunden secondes segundos 秒"),
];
/// Words in the heading of a wait that are plainly no unit.
const BESIDE_A_WAIT: &str =
    "after before pre post write writing reset the in time duration value hex dec decimal";
const BEFORE: &str = "before pre vor avant antes prima до 前";

/// What a column is for, if it is not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnreadKind {
    /// Its heading says that it has no bearing on a write.
    Remark,
    /// A `Register` column, which should hold names if there is an address column. `Numbering` is an `Index` column,
    /// which should hold row numbers.
    Label,
    Numbering,
    Unknown,
}

/// A heading, as its words.
pub struct Heading {
    /// In lower case. `RegAddr` is two words.
    words: Vec<String>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        // A Greek mu looks like the micro sign, and is what that becomes on its way through capitals.
        let lower = |text: &str| text.to_lowercase().replace('\u{3BC}', "µ");
        let mut words = Vec::new();
        for run in text.split(|c: char| !c.is_alphanumeric()).filter(|run| !run.is_empty()) {
            // `mS` is one word.
            let is_a_unit = run.len() <= 6 && UNITS.iter().any(|(_, names)| is_among(&lower(run), names));
            let (mut spaced, mut last) = (String::new(), ' ');
            for c in run.chars() {
                if last.is_lowercase() && c.is_uppercase() && !is_a_unit
                    || is_ideographic(last) != is_ideographic(c)
                {
                    spaced.push(' ');
                }
                spaced.push(c);
                last = c;
            }
            words.extend(spaced.split_whitespace().map(lower));
        }
        Self { words }
    }

    pub fn has(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_among(word, list))
    }

    fn has_only(&self, lists: &[&str]) -> bool {
        self.words.iter().all(|word| lists.iter().any(|list| is_among(word, list)))
    }

    fn is(&self, list: &str) -> bool {
        let joined = self.words.concat();
        list.split(' ').any(|word| word == joined)
    }

    /// The role that it suggests, and its rank. Of two columns with the same role, the lower rank wins.
    pub fn role(&self) -> Option<(ColumnRole, u8)> {
        const MAX_WORDS: usize = 4;
        let count = self.words.len();
        Some(match () {
            _ if count == 0 || count > 2 * MAX_WORDS || self.has(COMMENT) => return None,
            _ if self.has(WAIT) => (ColumnRole::Wait, 0),
            _ if count > MAX_WORDS || self.has(NOT_CURRENT) => return None,
            _ if self.is("type") => (ColumnRole::Access, 1),
            _ if self.has(SIZE) => return None,
            _ if self.is("chip bus space side target") => (ColumnRole::Chip, 0),
            _ if self.has(DEVICE) && !self.has(NAME) => {
                (if self.has("8 8bit") { ColumnRole::Device8 } else { ColumnRole::Device7 }, 0)
            }
            _ if self.has(MASK) => (ColumnRole::Mask, 0),
            _ if self.has(VALUE) => (ColumnRole::Value, 0),
            _ if self.has(PAGE) && self.has_only(&[PAGE, REGISTER, NAME, "no number select hex dec"]) => {
                (ColumnRole::Page, 0)
            }
            _ if self.has(ADDRESS) && self.has("high hi msb") => (ColumnRole::AddressHigh, 0),
            _ if self.has(ADDRESS) && self.has("low lo lsb") => (ColumnRole::AddressLow, 0),
            _ if self.has(ADDRESS) => (ColumnRole::Address, 0),
            _ if self.has(FIELD) || self.has(BITS) && self.has(NAME) => (ColumnRole::Field, 0),
            _ if self.has(BITS) && self.has_only(&[BITS, REGISTER, "s range position pos no number"]) => {
                (ColumnRole::Bits, 0)
            }
            _ if self.has("offset") && !self.has(BITS) => (ColumnRole::Address, 1),
            _ if self.has(NAME) => (ColumnRole::Address, 3),
            _ if self.has(REGISTER) => (ColumnRole::Address, 2),
            // An "index" column often only numbers the rows.
            _ if self.has("index") => (ColumnRole::Address, 4),
            _ if self.has("setting") => (ColumnRole::Value, 1),
            _ if self.is("rw wr readwrite writeread rdwr op operation access action command cmd dir direction zugriff 读写") => {
                (ColumnRole::Access, 0)
            }
            _ if self.is("table") => (ColumnRole::Table, 0),
            _ => return None,
        })
    }

    /// What its column is taken for where it gets no role.
    pub fn unread(&self) -> UnreadKind {
        match self.role() {
            Some((ColumnRole::Address, 3)) => UnreadKind::Remark,
            Some((ColumnRole::Address, 2)) => UnreadKind::Label,
            Some((ColumnRole::Address, 4)) => UnreadKind::Numbering,
            None if self.has(COMMENT) || self.has(NOT_CURRENT) => UnreadKind::Remark,
            None if !self.words.is_empty() && self.has_only(&[BOOKKEEPING]) => UnreadKind::Remark,
            _ => UnreadKind::Unknown,
        }
    }

    pub fn radix(&self) -> Option<Radix> {
        match (self.has("hex hexadecimal 0x 十六进制 16進"), self.has("dec decimal dez dezimal 十进制"))
        {
            (true, false) => Some(Radix::Hex),
            (false, true) => Some(Radix::Decimal),
            _ => None,
        }
    }

    /// The unit of a wait. With a number beside it, as in `10 ms`, it is some multiple that we do not guess at.
    pub fn unit(&self) -> Option<&'static str> {
        let has_a_factor = self.words.iter().any(|word| word.contains(|c: char| c.is_ascii_digit()));
        UNITS.into_iter().find(|(_, names)| self.has(names) && !has_a_factor).map(|(unit, _)| unit)
    }

    /// Whether the heading of a wait has a word that may be a unit, such as `frames`.
    pub fn may_have_a_unit(&self) -> bool {
        self.has(WAIT) && !self.has_only(&[WAIT, BESIDE_A_WAIT])
    }

    pub fn says_before(&self) -> bool {
        self.has(BEFORE)
    }
}

pub fn role_of(heading: &str) -> Option<(ColumnRole, u8)> {
    Heading::new(heading).role()
}

/// Chinese and Japanese, which are written without spaces.
fn is_ideographic(c: char) -> bool {
    ('\u{3040}'..='\u{9FFF}').contains(&c)
}

fn is_among(word: &str, list: &str) -> bool {
    if word.starts_with(is_ideographic) {
        return list.split(' ').any(|known| known.starts_with(is_ideographic) && word.contains(known));
    }
    list.contains(word) && list.split(' ').any(|known| word == known)
}
