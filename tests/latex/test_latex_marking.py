from robustcred.latex import symbols as latex


def test_boxes_keep_the_latex_whole():
    assert latex.marked(r"x_1 y + \frac{a}{b}", r"x_2 z + \frac{a}{b}") == (
        r"x_{\boxed{1}} {\boxed{y}} + \frac{a}{b}"
    )
    assert latex.marked(r"\sqrt{\frac{a}{b}}", "a") == r"\sqrt{\frac{a}{{\boxed{b}}}}"
