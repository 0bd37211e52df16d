; A robot starts between 0 and 2, takes two steps of 2 with normal noise, and never stops on the rock between 3 and 4.
(declare-const start Real)
(declare-const middle Real)
(declare-const end Real)
(assert (<= 0 start 2))
(assert (or (< middle 3) (> middle 4)))
(assert (or (< end 3) (> end 4)))
(define-fun weight () Real (* (normal (- middle start) 2 1) (normal (- end middle) 2 1)))
(define-fun query_passed () Bool (> end 4))
