"""The words that the reader knows. They are evidence, beside structure and content."""

import re
from decimal import Decimal

from bayes_ss.samples.reading.grids.cells import label_key


def _keys(words: str) -> frozenset[str | Decimal]:
    return frozenset(map(label_key, words.split(",")))


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


# Labels in a column of events.
TRUE = _keys("1,true,t,yes,y,wahr,ja,vrai,oui,verdadero,vero")
FALSE = _keys("0,false,no,n,falsch,nein,faux,non,falso")
FAILED = _keys("failed,failure,fail,broken,broke,dead,died,death,event,observed,exact,uncensored,bruch")
SURVIVED = _keys(
    "s,c,suspended,suspension,susp,censored,right-censored,right censored,survived,survivor,alive,"
    "runout,run-out,run out,unbroken,running,durchläufer"
)
# In a column of two labels, these say that a test ended one way or the other.
OUTCOME = _pattern(
    r"\b(stop|remov|withdr|abort|terminat|discontinu|ongoing|running|working|n?ok\b|pass|fault|fail|fractur|ruptur"
    r"|br(oke|eak)|burst|abgebr|gebroch|bruch|rompu|rot[oa]\b)"
)
SURVIVOR_WORDS = _pattern(
    r"run.?outs?|suspen(ded|sion)|(?<!un)censored|surviv(ed|or)|unbroken|unfailed|intact|still running"
    r"|\bdnf\b|\b(no|not|did ?n.?t) (fail|break|broke|fractur|ruptur)\w*|durchl(ä|ae)ufer"
)

# Names of columns.
SAYS_FAILURE = _pattern(
    r"\b(is|has)?(fail(ed|ures?|s)?|br(oken?|eak(age|down)?)|events?|dead|deaths?|died|fractured?|ruptured?|burst"
    r"|crack(ed)?|observed|relapsed?|delta|bruch|ausfall|ausgefallen|gebrochen|d[ée]faillan\w+|fall[oa])\d*\b"
)
SAYS_SURVIVAL = _pattern(
    r"cens|zensi|susp|surviv|alive|run.?out|pass|running|working|intact|durchl|\b(ok|okay|good|dnf)\b"
    r"|\b(un|non|not?|never|without|kein|nicht|ohne|sans|sin)\W*(fail|br[eou]|event|fract|rupt|crack|gebr|ausf)"
    r"|\bdid ?n|(free|frei|safe)\b|\b(w/o|before|until|last|not?|never|without|kein|nicht|ohne|sans|sin)\s+\w"
)
EVENT_NAME = _pattern(r"event|status|cens|fail(ed|ure)$|susp|run-?out|state$")
COUNT_NAME = _pattern(r"(counts?|freq|frequency|quantity|qty|anzahl|häufigkeit)$")
MAYBE_COUNT_NAME = _pattern(
    r"^(n|num|no\.?of.*|number(of|in).*|units|weights?|cases|failures|pieces|pcs|parts|items|specimens|samples|stück|nombre)$"
)
BATCH_NAME = _pattern(
    r"(.*[\W_])?(batch|lot|heat|melt|charge|los|lote|lotto|schmelze)(es|s)?[\W_]*(no|nr|num|number|nummer|id|code)?\W*"
)

# Labels of summaries. The first kind names nothing else; the second may be a person, a load case or a code.
STATISTIC = _pattern(
    r"\b((sub)?totals?|summe|mean|average|avg|median|mittelwert|moyenne|s\.?d|st(an)?d(ard)?\W*(dev|err)\w*|stdev\w*"
    r"|std|variance|c\.?o?\.?v|coefficient of variation|standardabweichung)\b"
)
MAYBE_STATISTIC = {
    "max": _pattern(r"max(imum)?"),
    "min": _pattern(r"min(imum)?"),
    "count": _pattern(r"n|count"),
    "range": _pattern(r"range"),
    "sum": _pattern(r"sum"),
}
