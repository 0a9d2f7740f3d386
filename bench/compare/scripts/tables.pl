# A job for Perl: build and drop hash tables. Takes a seed and a count.
use strict;
use warnings;

my ($draw, $count) = @ARGV;
my $total = 0;
for my $round (1 .. 4) {
    my %sessions;
    for my $index (1 .. $count) {
        $draw = ($draw * 48271 + 1) % 2147483647;
        push @{ $sessions{ 'user' . $draw % $count } }, { at => $index, page => 'p' x ($draw % 60) };
    }
    $total += length($_->[0]{page}) * @$_ for values %sessions;
}
print "$total\n";
