"""Names in C. Python's own is kept unless C, its library or the C beside the program has it."""

import re
from collections.abc import Hashable

# These patterns cover what the standard headers declare, with the additions of glibc and newlib.
# No name at all may be a keyword or a macro.
_EVERYWHERE = (
    r"auto|bool|case|char|const|default|do|double|enum|extern|false|float|goto|inline|int|long|"
    r"register|restrict|short|signed|sizeof|static|struct|switch|true|typedef|union|unsigned|void|"
    r"volatile|asm|typeof|align(as|of)|constexpr|nullptr|static_assert|thread_local|linux|unix|"
    r"i386|errno|math_errhandling|NULL|NAN|INFINITY|HUGE_VAL[FL]?|MAXFLOAT|MB_CUR_MAX|NFDBITS|"
    r"(U?INT\w*|PTRDIFF|SIZE|SIG_ATOMIC|WCHAR|WINT|RAND)_(MAX|MIN|WIDTH)|EXIT_(SUCCESS|FAILURE)|"
    r"(FP|FD|MATH|HAVE|PY|PYTHON)_\w+|M_(E|L[NO]\w+|(\d_)?(SQRT)?PI(_\d)?|SQRT\w+)|BYTE_ORDER|"
    r"(BIG|LITTLE|PDP)_ENDIAN|W(NOHANG|UNTRACED|STOPPED|EXITED|CONTINUED|NOWAIT)"
)
# A variable may not hide what the translation itself uses.
_IN_A_FUNCTION = (
    r"py_\w+|u?int\w+_t|U?INT\w+_C|is(finite|nan|inf)|fabs|fmod|floor|ceil|copysign|sqrt|pow|"
    r"exp(m1)?|log(1p|2|10)?|a?(sin|cos|tan)h?|atan2"
)
_IN_THE_FILE = (
    r"main|(?!tuple_)\w+_t|_\w*(exit|jmp|ptr|reent|_r)|offsetof|(sig)?(set|long)jmp|\w*jmp_buf|"
    r"(a?(sin|cos|tan)h?|atan2|exp(m1|2|10)?|log(1p|2|10|b)?|ilogb|frexp|ldexp|modf|scalb(l?n)?|"
    r"cbrt|sqrt|pow|hypot|erfc?|[lt]?gamma|[jy][01n]|ceil|floor|trunc|nearbyint|l{0,2}(rint|round)|"
    r"f(abs|mod|dim|max|min|ma)|remainder|remquo|drem|copysign|nan|next(after|toward)|finite|"
    r"significand|is(nan|inf)|conj|c(abs|arg|imag|real))[fl]?(_r)?|signgam|signbit|fpclassify|"
    r"is(alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit|normal|less\w*|"
    r"greater\w*|unordered)|to(lower|upper)|mem(c?cpy|set|move|cmp|chr)|st[rp]n?cpy|"
    r"str(n?(cat|len|dup|(case)?cmp)|r?chr|c?spn|str|pbrk|coll|xfrm|error|sep|signal|ftime|"
    r"to([dfkq]|u?ll?|ld|uq))(_[lr])?|r?index|b(cmp|copy|zero|search)|explicit_bzero|ffsl{0,2}|"
    r"l{0,2}(abs|div)|ato[fil]l?|[cmv]?alloca?|realloc(array)?|aligned_alloc|posix_\w+|free|abort|"
    r"(on_|at)?exit|system|(get|put|set|unset|clear)env|qsort|s?rand(om)?(_r)?|\w+48(_r)?|arc4\w+|"
    r"(init|set)state(_r)?|mk(s|d)?temps?|realpath|rpmatch|q?[efg]cvt(_r)?|[al]64[al]|"
    r"get(subopt|loadavg)|mb(len|towc|stowcs)|wc(tomb|stombs)|p?select|fd_(set|mask)|"
    r"u_?(char|short|int|long)|(hto[bl]e\d+|[bl]e\d+toh)|W(IF\w+|\w+SIG|EXITSTATUS)|"
    r"v?(f|s|sn)?(printf|scanf)|f?put(s|c|char)|fwrite|va_\w+"
)


class Names:
    """`beside` is C that will be compiled with the program."""

    def __init__(self, beside: str) -> None:
        code = re.sub(r'(?s)/\*.*?\*/|"[^"\n]*"', " ", beside)
        self._macros = set(re.findall(r"#\s*(?:define|ifn?def)\s+(\w+)", code))
        outside_functions = re.sub(r"(?ms)^\{$.*?^\}$", " ", code)
        self._taken = set(re.findall(r"\w+", outside_functions))
        self._claimed: dict[Hashable, str] = {}

    def __contains__(self, thing: Hashable) -> bool:
        return thing in self._claimed

    def field(self, name: str) -> str:
        """No two names give the same: `int` becomes `int_`, and so `int_` becomes `int__`."""
        if re.match(r"u*_[A-Z_]", name):  # C keeps every name that starts with _X or __.
            return f"u{name}"
        stem = name.rstrip("_")
        return f"{name}_" if stem in self._macros or re.fullmatch(_EVERYWHERE, stem) else name

    def variable(self, name: str) -> str:
        return f"{name}_" if re.fullmatch(_IN_A_FUNCTION, name) else self.field(name)

    def keep(self, thing: Hashable, name: str) -> None:
        """The thing gets exactly that name, even if the C beside the program has it."""
        self._claimed[thing] = name
        self._taken.add(name)

    def claim(self, thing: Hashable, name: str, module: str) -> str:
        """A name for the whole file. If Python's is taken, its module's name goes before it, and
        if need be a number after it."""
        if thing not in self._claimed:
            stem = re.sub(r"\W|^(?=\d)", "_", module.rpartition(".")[2], flags=re.ASCII)
            prefixed = f"{stem}_{name.lstrip('_')}"
            choice, number = self._free(name), 1
            while choice in self._taken:
                choice = self._free(prefixed if number == 1 else f"{prefixed}_{number}")
                number += 1
            self.keep(thing, choice)
        return self._claimed[thing]

    def _free(self, name: str) -> str:
        return f"{name}_" if re.fullmatch(_IN_THE_FILE, name) else self.variable(name)
